package inspect

import (
	"mcrt/internal/proof/explore"
	"mcrt/treefmt"
)

// effort is what a search may still spend. Its unit is the work for one core in one step of the machine.
type effort int64

// defaultEffort is about half a second of a desktop's core.
const defaultEffort effort = 120e6

// pay takes off the steps that a run has made since it was last paid for, and one copy of it.
func (e *effort) pay(sys *treefmt.System, run *explore.Run) {
	const perStep, perCopy = 8, 16 // beside the work for each core and each job
	*e -= effort(run.Steps)*effort(sys.Cores+perStep) + effort(len(sys.Jobs)/4+perCopy)
	run.Steps = 0
}

// runs holds one Run for each depth of a search, so that the search allocates none.
func runs(g *explore.Graph) []*explore.Run {
	all := make([]*explore.Run, g.System.Faults+3) // the root's, one for each event, and a spare
	for i := range all {
		all[i] = explore.NewRun(g.Tree)
	}
	return all
}
