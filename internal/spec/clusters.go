package spec

import (
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// This file reads and writes the keys that may have a value for each cluster.

func (s *section) isMapping(key string) bool {
	return s.has(key) && s.entries[key].value.Kind == yaml.MappingNode
}

// readCores takes a number, or a number for each cluster.
func readCores(s *section, sys *treefmt.System) {
	if !s.isMapping("cores") {
		sys.Cores = s.count("cores")
		return
	}
	node, names := s.entries["cores"].value, level{what: "cores"}
	if len(node.Content) == 0 || len(node.Content) > 2*treefmt.MaxClusters {
		s.refuse("cores", "write a number, or as in cores: {a7: 4, a15: 4}", "cores must name 1 to %d clusters", treefmt.MaxClusters)
		return
	}
	for i := 0; i < len(node.Content); i += 2 {
		name := keyOf(node.Content[i])
		if names.keys = append(names.keys, name); !treefmt.IsClusterName(name) {
			s.fail(mistake(node.Content[i].Line, "write a word, a colon and a space, as in cores: {a7: 4, a15: 4}", "cores: %s cannot name a cluster", textfile.Quote(name)))
		}
	}
	counts := newSection(node, &names)
	for _, name := range names.keys {
		c := treefmt.Cluster{Name: name, Cores: min(counts.count(name), treefmt.MaxCores+1)}
		sys.Clusters, sys.Cores = append(sys.Clusters, c), sys.Cores+c.Cores
	}
	s.fail(counts.err)
}

// byCluster reads one value for all clusters, or a mapping that gives some of them one each.
func byCluster[Value any](s *section, sys *treefmt.System, key string, read func(*section, string) Value) map[treefmt.ClusterID]Value {
	values := map[treefmt.ClusterID]Value{}
	if !s.isMapping(key) {
		value := read(s, key)
		for id := range sys.ClusterCount() {
			values[id] = value
		}
		return values
	}
	if len(sys.Clusters) == 0 {
		s.refuse(key, "write one value, or name the clusters, as in cores: {a7: 4, a15: 4}", "%s is a mapping, but the system has no clusters", key)
		return values
	}
	names := level{what: key + ", which takes the clusters under cores"}
	for _, c := range sys.Clusters {
		names.keys = append(names.keys, c.Name)
	}
	own := newSection(s.entries[key].value, &names)
	if s.fail(own.err); len(own.entries) == 0 {
		s.refuse(key, "give one, as in "+key+": {"+names.keys[0]+": VALUE}", "%s has no value", key)
	}
	for id, name := range names.keys {
		if own.has(name) { // under the outer key, which messages are to name
			one := &section{entries: map[string]entry{key: own.entries[name]}}
			values[treefmt.ClusterID(id)] = read(one, key)
			s.fail(one.err)
		}
	}
	return values
}

// readCosts gives a task its budgets and power, and with clusters its Costs. It comes after the task's core is read.
func readCosts(s *section, sys *treefmt.System, task *treefmt.Task) {
	wcet, power := byCluster(s, sys, "wcet", (*section).duration), byCluster(s, sys, "power", (*section).power)
	high := byCluster(s, sys, "wcet_high", func(s *section, key string) treefmt.Micros { return aboveZero(s, key, ParseDuration) })
	for id := range sys.ClusterCount() {
		_, hasWCET := wcet[id]
		_, hasHigh := high[id]
		_, hasPower := power[id]
		lacking := "power"
		if !hasHigh {
			lacking = "wcet_high"
		}
		switch name := sys.ClusterName(id); {
		case hasWCET && hasHigh && hasPower:
			task.Costs = append(task.Costs, treefmt.Cost{Cluster: id, WCET: wcet[id], WCETHigh: high[id], Power: power[id]})
		case hasWCET && !task.Background && (task.Core == treefmt.AnyCore || sys.ClusterOf(task.Core) == id):
			s.refuse(lacking, "add it, or write wcet as a mapping without "+name, "%s has no value for %s, on which task %s has a budget", lacking, name, textfile.Quote(task.Name))
		}
	}
	if len(task.Costs) == 0 {
		s.refuse("wcet", "give wcet, wcet_high and power for the same clusters", "task %s has all its figures for no cluster", textfile.Quote(task.Name))
		return
	}
	own, possible := task.Costs[0], true
	if task.Core != treefmt.AnyCore && task.Core < sys.Cores {
		own, possible = task.CostOn(sys.ClusterOf(task.Core))
	} else if task.Background { // it has no deadline to keep, so it goes where it draws least
		own = slices.MinFunc(task.Costs, treefmt.ByPower)
	}
	if task.Take(own); !possible {
		s.refuse("core", "add its figures for that cluster, or choose another core",
			"core %d is of %s, on which task %s cannot run", task.Core, sys.ClusterName(sys.ClusterOf(task.Core)), textfile.Quote(task.Name))
	}
	if len(sys.Clusters) == 0 {
		task.Costs = nil
	}
}

// readFrequencies puts those that a section states over the given ones, which may be nil.
func readFrequencies(s *section, sys *treefmt.System, others []treefmt.Kilohertz) []treefmt.Kilohertz {
	if !s.has("frequency") {
		return others
	}
	all := make([]treefmt.Kilohertz, sys.ClusterCount())
	copy(all, others)
	for id, f := range byCluster(s, sys, "frequency", func(s *section, key string) treefmt.Kilohertz { return aboveZero(s, key, parseFrequency) }) {
		all[id] = f
	}
	return all
}

// FormatCores is the value of the key cores, in YAML.
func FormatCores(sys *treefmt.System) string { return formatCores(sys, yamlWord) }

func formatCores(sys *treefmt.System, word func(string) string) string {
	if len(sys.Clusters) == 0 {
		return strconv.Itoa(sys.Cores)
	}
	var fields []field
	for _, c := range sys.Clusters {
		fields = append(fields, field{key: c.Name, value: strconv.Itoa(c.Cores)})
	}
	return mapping(fields, word)
}

// costField writes one of a task's figures. It is needed if it is so on any cluster.
func costField(sys *treefmt.System, t *treefmt.Task, key string, word func(string) string, of func(treefmt.Cost) (string, bool)) field {
	var fields []field
	for _, c := range t.AllCosts() {
		value, needed := of(c)
		fields = append(fields, field{sys.ClusterName(c.Cluster), word(value), needed})
	}
	if len(sys.Clusters) == 0 {
		return field{key, fields[0].value, fields[0].needed}
	}
	return field{key, mapping(fields, word), slices.ContainsFunc(fields, func(f field) bool { return f.needed })}
}

func formatFrequencies(sys *treefmt.System, word func(string) string) string {
	if len(sys.Clusters) == 0 {
		return word(sys.Frequency(0).String())
	}
	var fields []field
	for id, f := range sys.Frequencies {
		fields = append(fields, field{sys.Clusters[id].Name, word(f.String()), f > 0})
	}
	return mapping(onlyNeeded(fields), word)
}

func keyOf(node *yaml.Node) string { return strings.ToLower(strings.TrimSpace(resolve(node).Value)) }
