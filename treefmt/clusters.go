package treefmt

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// This file holds what a system says of its kinds of core, and of their clocks.

// MaxClusters is the most kinds of core in a system.
const MaxClusters = 16

// ClusterID is an index into System.Clusters. A system without clusters has the one cluster 0.
type ClusterID uint8

// Cluster is some cores that are alike. A system's cores are numbered in the order of its clusters.
type Cluster struct {
	Name  string
	Cores int
}

// Cost is what a task needs on one cluster.
type Cost struct {
	Cluster        ClusterID
	WCET, WCETHigh Micros
	Power          Milliwatts
}

// Kilohertz is a clock's frequency.
type Kilohertz uint32

// MaxFrequency is far above any clock.
const MaxFrequency Kilohertz = 100e6

func (f Kilohertz) String() string {
	if f%1000 == 0 {
		return fmt.Sprintf("%dMHz", f/1000)
	}
	return fmt.Sprintf("%dkHz", uint32(f))
}

// Cost is the task's on its own cluster.
func (t *Task) Cost() Cost { return Cost{t.Cluster, t.WCET, t.WCETHigh, t.Power} }

// Take moves the task to the cluster of a cost.
func (t *Task) Take(c Cost) {
	t.Cluster, t.WCET, t.WCETHigh, t.Power = c.Cluster, c.WCET, c.WCETHigh, c.Power
}

// AllCosts are the task's Costs, or its own if it has none.
func (t *Task) AllCosts() []Cost {
	if len(t.Costs) == 0 {
		return []Cost{t.Cost()}
	}
	return t.Costs
}

// Choices are those among which a plan may choose.
func (t *Task) Choices() []Cost {
	if t.Core != AnyCore {
		return []Cost{t.Cost()}
	}
	return t.AllCosts()
}

// ByPower orders costs by what they draw.
func ByPower(a, b Cost) int { return cmp.Compare(a.Power, b.Power) }

// CostOn reports false if the task has no figures for that cluster.
func (t *Task) CostOn(cluster ClusterID) (Cost, bool) {
	for _, c := range t.AllCosts() {
		if c.Cluster == cluster {
			return c, true
		}
	}
	return Cost{}, false
}

// ClusterCount is 1 for a system without clusters.
func (s *System) ClusterCount() ClusterID { return ClusterID(max(len(s.Clusters), 1)) }

// ClusterName is empty for a system without clusters.
func (s *System) ClusterName(id ClusterID) string {
	if len(s.Clusters) == 0 {
		return ""
	}
	return s.Clusters[id].Name
}

// CoresOf gives a cluster's cores, which are those from first and below end.
func (s *System) CoresOf(id ClusterID) (first, end int) {
	if len(s.Clusters) == 0 {
		return 0, s.Cores
	}
	for _, c := range s.Clusters[:id] {
		first += c.Cores
	}
	return first, first + s.Clusters[id].Cores
}

// ClusterOf is a core's.
func (s *System) ClusterOf(core int) (id ClusterID) {
	for int(id)+1 < len(s.Clusters) && core >= s.Clusters[id].Cores {
		core, id = core-s.Clusters[id].Cores, id+1
	}
	return id
}

// InUse reports whether any task runs on a cluster.
func (s *System) InUse(id ClusterID) bool {
	on := func(t Task) bool { return t.Cluster == id }
	return slices.ContainsFunc(s.Tasks, on) || slices.ContainsFunc(s.Background, on)
}

// Frequency is the one at which a cluster's budgets hold, or 0 if that is not known.
func (s *System) Frequency(id ClusterID) Kilohertz {
	if len(s.Frequencies) == 0 {
		return 0
	}
	return s.Frequencies[id]
}

func (s *System) checkClusters() error {
	if len(s.Clusters) > MaxClusters {
		return systemRule("cores", "join those that are alike", "%d clusters are too many: the limit is %d", len(s.Clusters), MaxClusters)
	}
	cores := 0
	for i, c := range s.Clusters {
		switch {
		case !IsClusterName(c.Name):
			return systemRule("cores", "use lower-case letters, digits, _ and -, as in a15", "%.80q cannot name a cluster", c.Name)
		case slices.ContainsFunc(s.Clusters[:i], func(other Cluster) bool { return other.Name == c.Name }):
			return systemRule("cores", "rename one of them", "two clusters are named %s", c.Name)
		case c.Cores < 1 || c.Cores > MaxCores:
			return systemRule("cores", fmt.Sprintf("give it 1 to %d, or leave it out", MaxCores), "cluster %s has %d cores", c.Name, c.Cores)
		}
		cores += c.Cores
	}
	if len(s.Clusters) > 0 && cores != s.Cores {
		return systemRule("cores", "", "the clusters have %d cores, and the system %d", cores, s.Cores)
	}
	if n := len(s.Frequencies); n > 0 && (n != int(s.ClusterCount()) || slices.Max(s.Frequencies) > MaxFrequency) {
		return systemRule("frequency", "check its unit", "each cluster has one frequency, of at most %v", MaxFrequency)
	}
	return nil
}

// IsClusterName reports whether text is a word that --cpus can take, and that begins with a letter.
func IsClusterName(text string) bool {
	const letters, longest = "abcdefghijklmnopqrstuvwxyz", 32
	return text != "" && len(text) <= longest && strings.Contains(letters, text[:1]) && strings.Trim(text, letters+"0123456789_-") == ""
}

// checkCosts holds task i to the rules on each cluster on which it may run.
func (s *System) checkCosts(i int, check func(alone *System) error) error {
	alone := *s
	alone.Tasks = []Task{s.Tasks[i]}
	for _, c := range append([]Cost{s.Tasks[i].Cost()}, s.Tasks[i].Costs...) {
		alone.Tasks[0].Take(c)
		if c.Cluster >= s.ClusterCount() {
			return s.taskRule(i, "wcet", "name the clusters under cores", "there is no cluster %d", c.Cluster)
		}
		if broken, is := errors.AsType[*RuleError](check(&alone)); is {
			broken.Task = i
			return broken
		}
		alone.Tasks[0].Core = AnyCore // which is of its own cluster only
	}
	return nil
}

func writeClusters(w *descriptionWriter, d *description) {
	w.numbers(uint32(len(d.Clusters)))
	for _, c := range d.Clusters {
		w.text(c.Name)
		w.numbers(uint32(c.Cores))
	}
	for _, t := range slices.Concat(d.Tasks, d.Background) {
		w.numbers(uint32(t.Cluster))
	}
}

func readClusters(r *descriptionReader, d *description) {
	for range r.number("the number of clusters", MaxClusters) {
		d.Clusters = append(d.Clusters, Cluster{r.text(), r.count()})
	}
	for _, tasks := range [][]Task{d.Tasks, d.Background} {
		for i := range tasks {
			tasks[i].Cluster = ClusterID(r.number("a task's cluster", MaxClusters))
		}
	}
}

func writeFrequencies(w *descriptionWriter, d *description) {
	for _, f := range d.Frequencies {
		w.numbers(uint32(f))
	}
}

func readFrequencies(r *descriptionReader, d *description) {
	for range d.ClusterCount() {
		d.Frequencies = append(d.Frequencies, Kilohertz(r.number("a frequency", math.MaxUint32)))
	}
}
