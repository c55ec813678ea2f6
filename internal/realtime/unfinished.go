package realtime

import (
	"cmp"
	"time"

	"mcrt/treefmt"
)

// This file deals with the attempts that are unfinished when the plan has no more time for them.

// loadPatience is the least for which a starved built-in load is awaited.
const loadPatience = time.Second

// repay lets an unfinished slice that was cut short run on, until it has had its planned
// length or answers. So a stall shows as lateness, and not as the task's own overrun. The table's
// row stays the same meanwhile, so order and power are as planned.
func (x *executor) repay(core int) {
	s, now := &x.cores[core], x.machine.Now()
	task, planned := x.system.TaskOf(s.job), (now - s.since).Duration()
	owed := min(planned, planned-x.clock.woke.Sub(s.began)+s.lost)
	if !task.Critical {
		owed -= s.waited // that was its own doing, and the time may yet be needed for an HC job's retry
	}
	if x.atCheck(s.job) && cannotHang(task) {
		// It needs less than its budget, so only the host can have kept it from finishing.
		owed = max(3*task.WCET.Duration(), loadPatience)
	}
	if owed <= x.paid() || x.withheld(s.job) && x.atCheck(s.job) {
		return
	}
	from, until := x.clock.woke, x.clock.woke.Add(owed)
	if !task.Critical {
		until = min(until, x.clock.instant(now).Add(x.leeway()))
	}
	x.sleep(until, &x.jobs[s.job].attempt, x.clock.woke, false)
	if task.Critical {
		x.clock.charge(s.job, min(s.waited, x.clock.woke.Sub(from)))
	}
	x.clock.noteLateness(now)
	x.marks.take()
}

// paid is what a slice may lose without being repaid. A small overhead leaves no room for all that is tolerated.
func (x *executor) paid() time.Duration { return cmp.Or(x.system.Overhead.Duration(), x.Tolerance) }

func cannotHang(task *treefmt.Task) bool {
	return task.Program == treefmt.BuiltinLoad && len(task.Check) == 0
}

// outwait lets an HC attempt that has no process at its slice's end begin late, so that the wait uses none of the faults.
// It may wait for the slice's planned length, which a late host has cut short. For a killed holder of its names,
// it may wait until the slice could no longer be repaid without an HC miss.
func (x *executor) outwait(s *coreState) {
	now, from := x.machine.Now(), x.clock.woke
	until := s.due.Add((now - s.since).Duration())
	if s.holder != nil {
		until = max(until, x.clock.instant(s.since).Add(x.leeway()))
	}
	if !x.system.TaskOf(s.job).Critical || until.Sub(from) <= x.paid() {
		return
	}
	if x.sleep(until, &x.jobs[s.job].attempt, from, false); s.holder != nil {
		x.clock.charge(s.job, x.clock.woke.Sub(from))
	}
	x.clock.noteLateness(now)
}

// abandon kills an attempt that will not come to its check.
func (x *executor) abandon(job treefmt.JobID) {
	if job == treefmt.NoJob || x.task(job).job != job {
		return
	}
	for core := range x.cores {
		if s := &x.cores[core]; s.job == job && s.running {
			x.task(job).Stop()
			x.endSlice(s, x.clock.now())
		}
	}
	x.task(job).Discard()
	x.task(job).job, x.jobs[job].answer, x.jobs[job].answered = treefmt.NoJob, Abandoned, true
	x.news.answered = true
	if x.task(job).background {
		x.backgroundEnded(job)
	}
}

// abandonDropped kills the LC attempts that a switch or shedding has left half done, with all that they hold.
func (x *executor) abandonDropped() {
	for t := range x.processes.attempting {
		if t.busy && !t.critical && !x.mayComplete(t.job) {
			x.abandon(t.job)
		}
	}
}

// shed drops the LC jobs that have begun. The others are dropped as their slices come.
func (x *executor) shed() {
	x.shedding, x.mayHaveDropped = true, true
	for t := range x.processes.attempting {
		x.machine.Drop(t.job)
	}
	for _, slot := range x.machine.Cores() {
		if slot.Job != treefmt.NoJob {
			x.machine.Drop(slot.Job)
		}
	}
}

// clearUp ends the processes that the period has left without a use.
func (x *executor) clearUp() {
	for id := range x.processes.all {
		t := &x.processes.all[id]
		if t.background && t.busy && (t.current.ended || t.current.unwanted) {
			x.abandon(t.job)
		}
		t.reconsider()
		t.renew()
	}
}
