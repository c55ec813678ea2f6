package realtime

import (
	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// withheld reports whether an injected overrun still hides the attempt's result.
func (x *executor) withheld(job treefmt.JobID) bool {
	task := x.system.TaskOf(job)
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
	case x.system.TaskOf(job).Critical, cause == InjectedFault:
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
	case !j.answered:
		return OverBudget
	case j.answer != NoCause:
		return j.answer
	}
	switch x.takePendingSignals(); {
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
		x.frozenUntil = x.woke.Add(x.system.ModeSwitch.Duration())
		x.run.Overruns.Add(1)
		x.run.Mode.Store(uint32(treefmt.Hi))
		e.Kind = Overran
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
		j.recoveredAt = x.woke.Add(x.system.Recovery.Duration())
		x.countFault(job)
		e.Kind = Retried
		x.emit(e)
	case dispatcher.GivenUp:
		if j.cause == OverBudget || j.cause == InjectedOverrun {
			x.run.LCOverruns.Add(1)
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
	x.run.Faults.Add(1)
	if cause := x.jobs[job].cause; !cause.IsInjected() && cause != NoProcess {
		x.stateOf(job).faulted = true
	}
}

// checkDeadline finds a miss that the plan cannot have caused: the check was planned in time.
func (x *executor) checkDeadline(job treefmt.JobID) {
	past := x.jobs[job].answeredAt.Sub(x.instant(x.system.Jobs[job].Deadline))
	if past > x.Tolerance && x.system.TaskOf(job).Critical {
		x.run.HCMisses.Add(1)
		x.run.HCMissesLate.Add(1)
		x.emit(Event{Kind: Missed, At: x.woke, Took: past, Job: job})
	}
}
