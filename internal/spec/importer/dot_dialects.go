package importer

import (
	"regexp"
	"slices"
	"strings"

	"mcrt/internal/spec/textfile"
)

// source is an attribute that gives one of a spec's keys.
type source struct {
	key, attribute string
	// part finds the value in the attribute, as its first group. Without one, the value is all of it.
	part func() *regexp.Regexp
	// exponent follows a number that is written in smaller units than times are.
	exponent string
	note     string
}

const (
	rdGenDeadline = "end_to_end_deadline"
	rdGenOffset   = "offset"
	decimal       = `([0-9.]+(?:[eE][-+]?\d+)?)`
)

var (
	// RD-Gen gives a period to timer-driven nodes only, and a deadline to the last nodes.
	rdGen = []source{
		{key: "wcet", attribute: "execution_time"},
		{key: "deadline", attribute: rdGenDeadline},
		{key: "release", attribute: rdGenOffset, note: "an offset delays a task's release, but not its deadline"},
	}
	// DAGGEN gives each node its work in flop, and the share alpha of it that cannot be spread over processors.
	daggen = []source{
		{key: "wcet", attribute: "size", part: textfile.Pattern(`^(\d+)$`), exponent: "e-9", note: "a DAGGEN task runs on one core, which does 10^9 flop in a time unit"},
	}
	// DAG-scheduling reads `0 [label="57", p=7]`, and writes the same node as `0 [label="57(0, p:7)"]`.
	dagSchedulingTime = source{key: "wcet", attribute: "label", part: textfile.Pattern(`^\s*` + decimal + `\s*(?:\(\d+, *p:\d+\))?$`), note: "a node's label is its time, as in DAG-scheduling"}
	dagSchedulingCore = source{key: "core", attribute: "label", part: textfile.Pattern(`^[^(]*\(\d+, *p:(\d+)\)$`)}
	// One more node, which is no task, holds the graph's period and deadline: `i [D=40, T=50]`, or `i [label="D=40 T=50"]`.
	dagSchedulingHeader = []source{
		{key: "period", attribute: "t"},
		{key: "deadline", attribute: "d"},
		{key: "period", attribute: "label", part: textfile.Pattern(`(?i)^D=\S+ T=(\S+)$`)},
		{key: "deadline", attribute: "label", part: textfile.Pattern(`(?i)^D=(\S+) T=\S+$`)},
	}
	dialectAttributes = []string{"execution_time", rdGenDeadline, rdGenOffset, "size", "alpha", "p", "t", "d"}
)

// dialect is how one graph gives its values. For each key, the first source that has a value wins.
type dialect struct {
	node, graph []source
	header      *dotNode // nil but in DAG-scheduling's
}

func (g *graph) dialectOf(d *drawing) dialect {
	found := dialect{header: headerOf(d)}
	others := rdGen
	if found.header != nil {
		others = slices.Concat(others, []source{dagSchedulingTime, {key: "core", attribute: "p"}})
		// It writes p:0 for a node that is on no core yet.
		if slices.ContainsFunc(d.nodes, func(n *dotNode) bool { return strings.Trim(dagSchedulingCore.valueIn(n.attributes), "0") != "" }) {
			others = append(others, dagSchedulingCore)
		} else if slices.ContainsFunc(d.nodes, func(n *dotNode) bool { return dagSchedulingCore.valueIn(n.attributes) != "" }) {
			g.lose("p:0 in every label, which is what DAG-scheduling writes for no core")
		}
	} else if slices.ContainsFunc(d.nodes, func(n *dotNode) bool { return n.attributes["alpha"] != nil }) {
		others = slices.Concat(others, daggen)
	}
	found.node = g.sourcesOf(taskKeys, others)
	found.graph = g.sourcesOf(append([]string{"deadline"}, SettingKeys...), nil)
	return found
}

// sourcesOf puts --map first, then the spec's own names, then other tools'. A mapped attribute means nothing else.
func (g *graph) sourcesOf(keys []string, others []source) []source {
	var mapped, own []source
	for _, key := range keys {
		if attribute := g.options.Map.attributeOf(key); attribute != "" {
			mapped = append(mapped, source{key: key, attribute: attribute})
		}
		own = append(own, source{key: key, attribute: key})
	}
	return append(mapped, slices.DeleteFunc(append(own, others...), func(s source) bool { return g.options.Map[s.attribute] != "" })...)
}

// headerOf is the one node that has a period and a deadline in DAG-scheduling's words, if no edge touches it.
func headerOf(d *drawing) *dotNode {
	var headers []*dotNode
	for _, node := range d.nodes {
		if _, period := find(dagSchedulingHeader, "period", node.attributes); period != "" {
			headers = append(headers, node)
		}
	}
	if len(headers) != 1 || len(d.nodes) == 1 {
		return nil
	}
	header := headers[0]
	_, deadline := find(dagSchedulingHeader, "deadline", header.attributes)
	if deadline == "" || slices.ContainsFunc(d.edges, func(e dotEdge) bool { return e.from == header || e.to == header }) {
		return nil
	}
	return header
}

// find gives the first of a key's sources that has a value, and the value.
func find(sources []source, key string, set attributes) (source, string) {
	for _, s := range sources {
		if s.key != key {
			continue
		}
		if value := s.valueIn(set); value != "" {
			return s, value
		}
	}
	return source{}, ""
}

// valueIn is empty if there is none, which is also how Graphviz writes a value that is not set.
func (s source) valueIn(set attributes) string {
	a := set[s.attribute]
	switch {
	case a == nil:
		return ""
	case s.part == nil:
		return a.text
	case len(a.text) <= longestValue:
		if match := s.part().FindStringSubmatch(a.text); match != nil {
			return match[1] + s.exponent
		}
	}
	return ""
}
