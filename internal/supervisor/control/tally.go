package control

import (
	"mcrt/internal/realtime"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

// tally adds a period to the tallies of its tasks.
func tally(p *supervisor.Period, of func(treefmt.TaskID) *Tally) {
	sys := p.Setup.System
	task := func(job treefmt.JobID) *Tally { return of(sys.Jobs[job].Task) }
	for _, a := range p.Attempts {
		if a.Cause == realtime.NoCause {
			task(a.Job).Done++
		} else if isFault(sys, a) {
			task(a.Job).Faults++
		}
	}
	for _, s := range p.Switches {
		if s.Kind == scenario.Overrun {
			task(s.ID).Overruns++
		}
	}
	for _, job := range p.Dropped {
		task(job).Dropped++
	}
	for _, job := range p.Failed {
		task(job).Failed++
	}
}

// isFault leaves out the LC attempt that was merely unfinished, and so dropped.
func isFault(sys *treefmt.System, a supervisor.Attempt) bool {
	unfinished := a.Cause == realtime.OverBudget || a.Cause == realtime.InjectedOverrun
	return a.Cause != realtime.NoCause && (!unfinished || sys.TaskOf(a.Job).Critical)
}
