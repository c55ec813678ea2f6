// Package switches draws random switches from a tree, in a form that can be taken again and again.
//
// A tree and a seed go in. Out come machines that stand at a check, each with a verdict that makes it
// follow an edge. Everything runs on the caller's goroutine.
package switches

import (
	"math/rand/v2"
	"slices"

	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// Switch is a machine at a check: Machine.Resolve(Verdict) follows an edge.
type Switch struct {
	Machine dispatcher.Machine
	Verdict dispatcher.Verdict
	before  dispatcher.Machine
}

// Rewind lets the switch be taken again, with the same work and the same result. It leaves the jobs'
// states alone, to which a second taking adds only an attempt's number: copying them all would push
// everything else out of the cache.
func (s *Switch) Rewind() { s.Machine = s.before }

// Source walks random periods of one tree.
type Source struct {
	machine *dispatcher.Machine
	random  *rand.Rand
	odds    int  // one check in this many goes wrong
	barren  bool // the root has no edge
}

// NewSource returns a source whose periods have about as many switches as the tree allows.
func NewSource(tree *treefmt.Tree, seed uint64) *Source {
	sys := tree.System
	return &Source{
		machine: dispatcher.New(tree), random: rand.New(rand.NewPCG(seed, 0)),
		odds: max(2, len(sys.Jobs)/(sys.Faults+2)), barren: !hasEdge(tree.Table(treefmt.RootTable)),
	}
}

func hasEdge(table treefmt.Table) bool {
	return slices.ContainsFunc(table.Checks, func(c treefmt.Check) bool {
		return c.Fault != treefmt.NoTable || c.Overrun != treefmt.NoTable
	})
}

// Draw makes s the next switch. It reports false if the tree has no edge to be found.
func (src *Source) Draw(s *Switch) bool {
	m := src.machine
	for fruitless := 0; !src.barren && fruitless < 100*src.odds; {
		if m.Wake() == treefmt.Never {
			m.Reset()
			fruitless++
		} else if m.Advance() != treefmt.NoJob && src.check(s) {
			return true
		}
	}
	return false
}

// check resolves the check that is due. If that makes a switch, it is left in s.
func (src *Source) check(s *Switch) bool {
	m := src.machine
	frame := m.Frame()
	verdict, edge := dispatcher.Faulty, frame.Fault
	if frame.Overrun != treefmt.NoEdge && (edge == treefmt.NoEdge || src.random.IntN(2) == 0) {
		verdict, edge = dispatcher.Unfinished, frame.Overrun
	}
	if edge == treefmt.NoEdge || src.random.IntN(src.odds) != 0 {
		m.Resolve(dispatcher.Passed)
		return false
	}
	s.Machine.CopyFrom(m)
	s.before, s.Verdict = s.Machine, verdict
	outcome := m.Resolve(verdict)
	return verdict == dispatcher.Faulty && outcome == dispatcher.Retried || outcome == dispatcher.Overran
}
