package realtime

import (
	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// withheld reports whether an injected overrun still hides the attempt's result.
func (x *executor) withheld(job treefmt.JobID) bool {
	task := x.system.TaskOf(job)
	return x.jobs[job].overruns&(1<<x.machine.Attempt(job)) != 0 && (!task.Critical || x.machine.Work(job) < task.WCETHigh)
}

// Verdict checks an attempt, and publishes its output if it passes.
func (x *executor) Verdict(job treefmt.JobID) dispatcher.Verdict {
	verdict := x.weigh(job)
	if x.TimeSwitches {
		sys.Now() // so that the clock's own code and data are warm
		x.stopwatch[0] = sys.Now()
		x.stopwatch[1] = sys.Now()
	}
	return verdict
}

func (x *executor) weigh(job treefmt.JobID) dispatcher.Verdict {
	cause := x.examine(job)
	x.jobs[job].cause = cause
	switch {
	case cause == NoCause:
		return dispatcher.Passed
	case cause == InjectedOverrun, cause == OverBudget:
		return dispatcher.Unfinished
	case x.system.TaskOf(job).Critical, cause == InjectedFault:
		return dispatcher.Faulty
	case cause == NoProcess, cause == Abandoned, x.stateOf(job).onProbation(), x.mayNotRetry(job, cause):
		return dispatcher.Unfinished // so the LC job is dropped, and uses none of the faults
	}
	return dispatcher.Faulty
}

// mayNotRetry keeps the planned faults for the HC jobs that have yet to pass, and bounds the tries of a guest, which uses none.
// Nothing tells an LC task's transient fault from a defect.
func (x *executor) mayNotRetry(job treefmt.JobID, cause Cause) bool {
	if x.mayVisit[job] {
		return x.machine.Attempt(job) > max(x.system.Faults, 1)
	}
	return cause != OutsideFault && x.criticalDone < x.criticalJobs && (!x.atCheck(job) || x.machine.Frame().Fault != treefmt.NoEdge)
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
	if x.TimeSwitches && (outcome == dispatcher.Retried || outcome == dispatcher.Overran) {
		now := sys.Now()
		x.emit(&Event{Kind: Timed, At: now, Took: now.Sub(x.stopwatch[1]), Count: uint64(x.stopwatch[1].Sub(x.stopwatch[0])), Job: job})
	}
	j := &x.jobs[job]
	e := Event{At: x.woke, Took: j.took, Job: job, Attempt: x.machine.Attempt(job), PID: j.pid, Cause: j.cause}
	if outcome == dispatcher.Overran {
		x.frozenUntil = x.woke.Add(x.system.ModeSwitch.Duration())
		x.thawsAt, x.mayHaveDropped = x.machine.Now()+x.system.ModeSwitch, true
		x.run.Overruns.Add(1)
		x.run.Mode.Store(uint32(treefmt.Hi))
		e.Kind = Overran
		x.emit(&e)
		return
	}
	if outcome == dispatcher.Retried || outcome == dispatcher.Repeated {
		e.Attempt--
	}
	e.Kind = Checked
	x.emit(&e)
	switch outcome {
	case dispatcher.Completed:
		if x.checkDeadline(job); x.system.TaskOf(job).Critical {
			x.criticalDone++
		}
		if task := x.system.TaskOf(job); x.mayVisit[job] && task.Critical && x.machine.Work(job) > task.WCET && x.machine.Mode() == treefmt.Lo {
			e.Kind = Absorbed
			x.emit(&e)
		}
	case dispatcher.Retried, dispatcher.Repeated:
		j.recoveredAt, x.mayHaveDropped = x.woke.Add(x.system.Recovery.Duration()), true
		x.countFault(job)
		if e.Kind = Retried; outcome == dispatcher.Repeated {
			e.Kind = Repeated
		}
		x.emit(&e)
	case dispatcher.GivenUp:
		if j.cause == OverBudget || j.cause == InjectedOverrun {
			x.run.LCOverruns.Add(1)
		} else if j.cause != Abandoned {
			x.countFault(job)
		}
		j.dropped, e.Kind = true, Dropped
		x.emit(&e)
	case dispatcher.Exhausted:
		x.countFault(job)
		x.fail(job, j.cause)
	}
	x.release(job, outcome)
	x.chargeCost(job)
	j.attempt = attempt{}
}

// Rejoined reports that the period is in LO mode again, with k faults left.
func (x *executor) Rejoined() {
	x.run.Mode.Store(uint32(treefmt.Lo))
	x.emit(&Event{Kind: Rejoined, At: x.woke})
}

func (x *executor) countFault(job treefmt.JobID) {
	x.run.Faults.Add(1)
	if cause := x.jobs[job].cause; !cause.IsInjected() && cause != NoProcess {
		x.stateOf(job).noteFault(int(x.system.Period / x.system.TaskOf(job).Period))
	}
}
