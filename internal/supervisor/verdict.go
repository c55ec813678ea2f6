package supervisor

import (
	"math/bits"

	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/process"
	"mcrt/treefmt"
)

// withheld reports whether an injected overrun still hides the attempt's result.
func (x *executor) withheld(job treefmt.JobID) bool {
	task := x.System.TaskOf(job)
	return x.jobs[job].overruns&(1<<x.machine.Attempt(job)) != 0 && (!task.Critical || x.machine.Work(job) < task.WCETHigh)
}

// Verdict checks an attempt, and publishes its output if it passes.
func (x *executor) Verdict(job treefmt.JobID) dispatcher.Verdict {
	cause := x.examine(job)
	x.jobs[job].cause = cause
	switch {
	case cause == NoCause:
		return dispatcher.Passed
	case cause == InjectedOverrun, cause == OverBudget:
		return dispatcher.Unfinished
	case x.System.TaskOf(job).Critical, cause == InjectedFault:
		return dispatcher.Faulty
	case cause == NoProcess, x.stateOf(job).onProbation():
		return dispatcher.Unfinished // so the LC job is dropped, and uses none of the faults
	}
	return dispatcher.Faulty
}

func (x *executor) examine(job treefmt.JobID) Cause {
	j := &x.jobs[job]
	switch {
	case x.withheld(job):
		return InjectedOverrun
	case j.pid == 0:
		return NoProcess
	case j.answer != process.OK:
		return causeOf[j.answer]
	case j.marked:
		return OutsideFault
	case j.faults&(1<<x.machine.Attempt(job)) != 0:
		return InjectedFault
	case x.task(job).Commit() != nil:
		return BadOutput
	}
	return NoCause
}

// Checked counts and reports what the machine made of a verdict.
func (x *executor) Checked(job treefmt.JobID, outcome dispatcher.Outcome) {
	j := &x.jobs[job]
	e := Event{At: x.woke, Took: j.took, Job: job, Attempt: x.machine.Attempt(job), PID: j.pid, Cause: j.cause}
	if outcome == dispatcher.Overran {
		x.frozenUntil = x.woke.Add(x.System.ModeSwitch.Duration())
		x.counters.overruns.Add(1)
		x.daemon.mode.Store(uint32(treefmt.Hi))
		e.Kind, e.Overrun = Switched, true
		x.emit(e)
		return
	}
	if outcome == dispatcher.Retried {
		e.Attempt--
	}
	e.Kind = Checked
	x.emit(e)
	switch outcome {
	case dispatcher.Completed:
		x.checkDeadline(job)
	case dispatcher.Retried:
		j.recoveredAt = x.woke.Add(x.System.Recovery.Duration())
		x.countFault(job)
		e.Kind = Switched
		x.emit(e)
	case dispatcher.GivenUp:
		if j.cause == OverBudget || j.cause == InjectedOverrun {
			x.counters.lcOverruns.Add(1)
		} else {
			x.countFault(job)
		}
		j.dropped, e.Kind = true, Dropped
		x.emit(e)
	case dispatcher.Exhausted:
		x.countFault(job)
		x.fail(job, j.cause)
	}
	x.release(job)
	j.attempt = attempt{}
}

func (x *executor) countFault(job treefmt.JobID) {
	x.counters.faults.Add(1)
	if cause := x.jobs[job].cause; !cause.IsInjected() && cause != NoProcess {
		x.stateOf(job).faulted = true
	}
}

// checkDeadline finds a miss that the plan cannot have caused: the check was planned in time.
func (x *executor) checkDeadline(job treefmt.JobID) {
	past := x.jobs[job].answeredAt.Sub(x.instant(x.System.Jobs[job].Deadline))
	if past > x.Tolerance && x.System.TaskOf(job).Critical {
		x.counters.hcMisses.Add(1)
		x.counters.hcMissesLate.Add(1)
		x.emit(Event{Kind: Missed, At: x.woke, Took: past, Job: job})
	}
}

// takeMarks passes the outside checkers' findings to the attempts last started on their cores.
func (x *executor) takeMarks() {
	// With every CPU busy, the thread that the kernel chose for a signal may not have run.
	for x.sharedCPUs > 0 && x.daemon.config.Signals {
		core, taken := sys.TakeSignal(firstCheckerSignal, checkerSignals)
		if !taken {
			break
		}
		x.daemon.MarkFault(core)
	}
	x.passMarks()
}

func (x *executor) passMarks() {
	if x.daemon.marks.Load() == 0 {
		return
	}
	for marks := x.daemon.marks.Swap(0); marks != 0; marks &= marks - 1 {
		core, last := bits.TrailingZeros64(marks), slice{job: treefmt.NoJob}
		if core < len(x.cores) {
			last = x.cores[core]
		}
		if last.job != treefmt.NoJob && last.period == x.period && x.jobs[last.job].open && last.attempt == x.machine.Attempt(last.job) {
			x.jobs[last.job].marked = true
			continue
		}
		x.counters.marksTooLate.Add(1)
		x.emit(Event{Kind: TooLate, At: x.woke, Job: last.job, Attempt: last.attempt, Core: core})
	}
}
