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

// runs holds one Run for each depth of a search, so that the search seldom allocates.
type runs []*explore.Run

// reach makes sure of a Run at a depth. Without rejoins that is never past the root's, one for each event, and a spare.
// Deeper ones cost an effort that keeps them to some 60 MB in all.
func (r *runs) reach(g *explore.Graph, depth int, left *effort) {
	const perJob = 64
	for ; len(*r) <= depth; *r = append(*r, explore.NewRun(g.Tree)) {
		if len(*r) >= g.System.Faults+3 {
			*left -= effort(perJob * len(g.System.Jobs))
		}
	}
}
