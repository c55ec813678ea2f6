package probe

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// Asked is the value of --cpus.
type Asked struct {
	CPUs      []int            // all that it names; without ByCluster, the Nth is core N's
	ByCluster map[string][]int // or nil
	AnyParts  bool             // it is a trial, in which a cluster may have CPUs of another kind
}

// ParseAsked reads a list such as "0-3,6", or one for each cluster, as in "a7=0-3,a15=4,6".
func ParseAsked(text string) (asked Asked, err error) {
	if !strings.Contains(text, "=") {
		asked.CPUs, err = ParseCPUs(text)
		return asked, err
	}
	asked.ByCluster = map[string][]int{}
	var name string
	for item := range strings.SplitSeq(text, ",") {
		if before, after, names := strings.Cut(item, "="); names {
			if name, item = strings.ToLower(strings.TrimSpace(before)), after; asked.ByCluster[name] != nil {
				return Asked{}, fmt.Errorf("%.80q names %s twice: write its CPUs together, as in a7=0,2,a15=4", text, name)
			}
		}
		cpus, err := ParseCPUs(item)
		if err != nil || !treefmt.IsClusterName(name) || len(asked.CPUs)+len(cpus) > sys.MaxCPUs {
			return Asked{}, fmt.Errorf("%.80q is not a list of CPUs for each cluster: write it as in a7=0-3,a15=4-7", text)
		}
		asked.CPUs, asked.ByCluster[name] = append(asked.CPUs, cpus...), append(asked.ByCluster[name], cpus...)
	}
	return asked, nil
}

// PlaceSystem is Place for this process.
func PlaceSystem(asked Asked, system *treefmt.System) ([]int, error) {
	own, err := ownCPUs(asked.CPUs)
	if err != nil {
		return nil, err
	}
	return own.Place(asked, system)
}

// Place gives each of a system's cores a CPU. A cluster gets those asked for, or else those of the part that its name stands for.
func (c CPUs) Place(asked Asked, system *treefmt.System) (cpus []int, err error) {
	for _, name := range slices.Sorted(maps.Keys(asked.ByCluster)) {
		if !slices.ContainsFunc(system.Clusters, func(c treefmt.Cluster) bool { return c.Name == name }) {
			return nil, fmt.Errorf("--cpus names the cluster %s, which the system does not have; write it as in %s", name, exampleFor(system))
		}
	}
	if len(system.Clusters) == 0 || asked.ByCluster == nil && len(asked.CPUs) > 0 {
		cpus, err = c.Choose(asked.CPUs, system.Cores)
	}
	for id := 0; len(cpus) < system.Cores && err == nil; id++ {
		var own []int
		own, err = c.placeCluster(asked, system, system.Clusters[id])
		cpus = append(cpus, own...)
	}
	if err != nil {
		return nil, err
	}
	if text, certain := c.misfit(system, cpus); certain && !asked.AnyParts {
		return nil, fmt.Errorf("%s; change --cpus", text)
	}
	return cpus, nil
}

func (c CPUs) placeCluster(asked Asked, system *treefmt.System, cluster treefmt.Cluster) ([]int, error) {
	if own := asked.ByCluster[cluster.Name]; len(own) >= cluster.Cores {
		return c.Choose(own, cluster.Cores)
	} else if len(own) > 0 {
		return nil, fmt.Errorf("too few CPUs: the cluster %s has %d cores, and --cpus gives it %d; name more, or plan with fewer cores", cluster.Name, cluster.Cores, len(own))
	}
	found := Without(c.Parts[partOf[cluster.Name]], asked.CPUs)
	switch pool := among(c.Allowed, found); {
	case len(found) == 0:
		return nil, fmt.Errorf("no CPU of this machine is known to be of the cluster %s; name its CPUs, as in --cpus %s", cluster.Name, exampleFor(system))
	case len(found) < cluster.Cores:
		return nil, fmt.Errorf("too few CPUs: the cluster %s has %d cores, and the machine has %s of that kind online; plan with fewer cores", cluster.Name, cluster.Cores, NameCPUs(found))
	case len(pool) < cluster.Cores:
		return nil, fmt.Errorf("too few CPUs: the cluster %s needs %d of %s, and this process's %w is %s; %s", cluster.Name, cluster.Cores, NameCPUs(found), ErrAffinity, FormatCPUs(c.Allowed), WidenAffinity)
	default:
		return c.best(pool, cluster.Cores), nil
	}
}

// exampleFor is a value of --cpus that has the system's form.
func exampleFor(system *treefmt.System) string {
	var lists []string
	for id := range system.ClusterCount() {
		var cpus []int
		for core, end := system.CoresOf(id); core < end; core++ {
			cpus = append(cpus, core)
		}
		lists = append(lists, strings.TrimPrefix(system.ClusterName(id)+"="+FormatCPUs(cpus), "="))
	}
	return strings.Join(lists, ",")
}
