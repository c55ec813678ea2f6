package realtime

import (
	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// This file decides what becomes of a process whose attempt the plan has no more time for.

const (
	// quickestTakeover is about what it takes a server to end the smallest process, and a spare to make its first attempt.
	quickestTakeover treefmt.Micros = 500
	// patientBudgets is how long an HC attempt may go on while a replacement promises no better. Past that it is taken to hang.
	patientBudgets = 4
	// coldFailures jobs running, each lost by a process that never answered, show that a first attempt needs more than the budget.
	coldFailures = 2
)

// mayRunOn reports whether a late process is a better hope for the task's next slices than its replacement.
// To kill it regardless starts a storm: the spare comes late and cold, is killed in turn, and then there is none.
func (x *executor) mayRunOn(id treefmt.TaskID) bool {
	t := x.processes.Task(id)
	switch {
	case t.background, t.had+x.system.Recovery < quickestTakeover:
		return true
	case !t.critical || len(t.slots) == 1 || t.had/patientBudgets >= x.system.Tasks[id].WCETHigh+x.system.Overhead:
		return false
	}
	return !t.warm && x.tasks[id].lostCold >= coldFailures || t.spare() == nil
}

// reconsider kills a late process once there is no more reason to let it run on.
func (x *executor) reconsider(id treefmt.TaskID) {
	if t := x.processes.Task(id); t.busy && !x.mayRunOn(id) {
		t.Discard()
	}
}

// release ends the job's attempt after its last check, and discards what it has not committed.
func (x *executor) release(job treefmt.JobID, outcome dispatcher.Outcome) {
	state, task := x.stateOf(job), x.task(job)
	if state.holder != job {
		return
	}
	if state.holder = treefmt.NoJob; outcome == dispatcher.Completed {
		state.lostCold = 0
	} else if outcome == dispatcher.Exhausted && task.busy && !task.warm {
		state.lostCold++
	}
	if !task.busy || x.jobs[job].marked {
		task.Discard()
	}
	x.reconsider(x.system.Jobs[job].Task)
}

// abandon kills an attempt that will not come to its check.
func (x *executor) abandon(job treefmt.JobID) {
	if job == treefmt.NoJob {
		return
	}
	for core := range x.cores {
		if s := &x.cores[core]; s.job == job && s.running {
			x.task(job).stop()
			x.endSlice(s, sys.Now())
		}
	}
	x.task(job).Discard()
	x.stateOf(job).holder, x.jobs[job].answer, x.jobs[job].answered = treefmt.NoJob, Abandoned, true
	if x.news.answered = true; x.task(job).background {
		x.backgroundEnded(job)
	}
}

// holderOf is the job whose attempt has the task's process. A background task has none.
func (x *executor) holderOf(id int) treefmt.JobID {
	if x.processes.all[id].background {
		return treefmt.NoJob
	}
	return x.tasks[id].holder
}

// abandonDropped kills the LC attempts that a switch or shedding has left half done, with all that they hold.
func (x *executor) abandonDropped() {
	for id := range x.tasks {
		if job, t := x.holderOf(id), &x.processes.all[id]; job != treefmt.NoJob && t.busy && !t.critical && !x.mayComplete(job) {
			x.abandon(job)
		}
	}
}

// shed drops the LC jobs that have begun. The others are dropped as their slices come.
func (x *executor) shed() {
	x.shedding, x.mayHaveDropped = true, true
	for id := range x.tasks {
		if job := x.holderOf(id); job != treefmt.NoJob {
			x.machine.Drop(job)
		}
	}
	for _, slot := range x.machine.Cores() {
		if slot.Job != treefmt.NoJob {
			x.machine.Drop(slot.Job)
		}
	}
}

// clearUp ends the processes that the period has left without a use.
func (x *executor) clearUp() {
	for id := range x.tasks {
		t := &x.processes.all[id]
		if t.background && t.busy && (t.current.ended || t.current.unwanted) {
			x.abandon(x.tasks[id].holder)
		}
		x.reconsider(treefmt.TaskID(id))
		t.renew()
	}
}
