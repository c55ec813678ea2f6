package spec

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// A chain's age takes a step for each of its tasks and each job of its last. So these keep all ages to about a second.
const maxChains, maxChainTasks = 100, 100

// readChains fills sys.Chains, and returns the section of each.
func readChains(sys *treefmt.System, nodes []*yaml.Node, known *taskNames) (sections []*section, err error) {
	for _, node := range nodes {
		s := newSection(node, &chainLevel)
		c := treefmt.Chain{Name: s.text("name"), Through: known.read(s, "through"), Within: s.duration("within")}
		if s.refuseZero("within", c.Within == 0); s.err != nil {
			return nil, s.err
		}
		sections, sys.Chains = append(sections, s), append(sys.Chains, c)
	}
	return sections, nil
}

func checkChains(sys *treefmt.System) error {
	if len(sys.Chains) > maxChains {
		return systemRule("chains", "keep the longest", "%d chains are too many: the limit is %d", len(sys.Chains), maxChains)
	}
	for i := range sys.Chains {
		if err := checkChain(sys, i); err != nil {
			return err
		}
	}
	return nil
}

func checkChain(sys *treefmt.System, index int) error {
	c := &sys.Chains[index]
	broken := func(key, remedy, cause string, args ...any) error {
		return &RuleError{Task: WholeSystem, Chain: &index, Key: key, Cause: "chain " + textfile.Quote(c.Name) + ": " + fmt.Sprintf(cause, args...), Remedy: remedy}
	}
	switch {
	case !isLabel(c.Name):
		return broken("name", "rename it", "its name must be printable text of at most %d bytes", maxNameBytes)
	case slices.ContainsFunc(sys.Chains[:index], func(other treefmt.Chain) bool { return other.Name == c.Name }):
		return broken("name", "rename one of them", "another chain has this name")
	case len(c.Through) == 0 || len(c.Through) > maxChainTasks || int(slices.Max(c.Through)) >= len(sys.Tasks):
		return broken("through", "list its tasks, as in through: "+examples["through"], "it must go through 1 to %d tasks", maxChainTasks)
	case c.Within > treefmt.MaxPeriod:
		return broken("within", "check its unit", "within is above the limit of %v", treefmt.MaxPeriod)
	}
	for i, id := range c.Through[1:] {
		if t, before := &sys.Tasks[id], c.Through[i]; !slices.Contains(t.After, before) && !slices.Contains(t.Reads, before) {
			return broken("through", "list the tasks in the order in which data passes, or add that edge",
				"%s is not after %s, and does not read it", textfile.Quote(t.Name), textfile.Quote(sys.Tasks[before].Name))
		}
	}
	return nil
}
