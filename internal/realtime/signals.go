package realtime

import (
	"syscall"

	"mcrt/treefmt"
)

// An outside checker sends the supervisor FirstCheckerSignal+N for a fault on core N.
const (
	FirstCheckerSignal = syscall.Signal(40)
	CheckerSignals     = 16
)

// Mark counts a checker's finding on a core.
func (r *Run) Mark(core int) {
	r.marks[core].Add(1)
	r.allMarks.Add(1)
}

// takeMarks passes on the checkers' findings that the supervisor has counted.
func (x *executor) takeMarks() {
	all := x.run.allMarks.Load()
	for core := 0; all != x.allMarksSeen && core < CheckerSignals; core++ {
		x.markUpTo(core, x.run.marks[core].Load())
	}
	x.allMarksSeen = all
}

// takePendingSignals acts on the signals that the supervisor cannot have handled, if tasks have had all its CPUs.
// When it does count such a finding, the dispatcher has already seen that many, and so does not act twice.
func (x *executor) takePendingSignals() {
	if !x.saturated || x.pending == nil {
		return
	}
	x.saturated = false
	var counted [CheckerSignals]uint32 // first, or one signal might be both counted and pending
	for core := range counted {
		counted[core] = x.run.marks[core].Load()
	}
	pending := x.pending.Signals()
	for core := range counted {
		if pending.Has(FirstCheckerSignal + syscall.Signal(core)) {
			x.markUpTo(core, counted[core]+1)
		}
	}
	x.takeMarks()
	if pending.Has(syscall.SIGTERM) || pending.Has(syscall.SIGINT) {
		x.run.Stop.Store(true)
	}
}

// markUpTo fails the check of the attempt last started on a core, if there have been more findings than it has seen.
func (x *executor) markUpTo(core int, findings uint32) {
	if int32(findings-x.marksSeen[core]) <= 0 {
		return
	}
	x.marksSeen[core] = findings
	last := coreState{job: treefmt.NoJob}
	if core < len(x.cores) {
		last = x.cores[core]
	}
	if last.job != treefmt.NoJob && last.period == x.period && x.jobs[last.job].open && last.attempt == x.machine.Attempt(last.job) {
		x.jobs[last.job].marked = true
		return
	}
	x.run.MarksTooLate.Add(1)
	x.emit(&Event{Kind: TooLate, At: x.woke, Job: last.job, Attempt: last.attempt, Core: core})
}
