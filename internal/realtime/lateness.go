package realtime

import (
	"cmp"
	"time"

	"mcrt/treefmt"
)

// loadPatience is the least for which a starved built-in load is awaited.
const loadPatience = time.Second

// lateness is how far the dispatcher is behind the plan in one period.
type lateness struct {
	worst, behind time.Duration // its worst, and its latest
	hosts         time.Duration // its worst, less what tasks had caused
	caused        time.Duration // by tasks, in all
	cause         treefmt.JobID // the last of them
}

func (x *executor) noteLateness(at treefmt.Micros) {
	late := x.woke.Sub(x.instant(at))
	if late-x.caused > x.Tolerance && late > x.behind {
		x.emit(&Event{Kind: Late, At: x.woke, Took: late - x.caused})
	}
	x.behind, x.worst, x.hosts = late, max(x.worst, late), max(x.hosts, late-x.caused)
}

func (x *executor) noteWorst(late time.Duration) {
	if int64(late) > x.run.WorstLate.Load() {
		x.run.WorstLate.Store(int64(late))
	}
}

// charge puts a delay down to a job.
func (x *executor) charge(job treefmt.JobID, delay time.Duration) {
	if delay > x.Tolerance {
		x.caused, x.cause = x.caused+delay, job
		x.run.TaskDelays.Add(1)
		x.emit(&Event{Kind: Delayed, At: x.woke, Took: delay, Job: job})
	}
}

// chargeCost does so for the work that the job's threads and files have just made for the dispatcher.
func (x *executor) chargeCost(job treefmt.JobID) {
	task := x.task(job)
	x.charge(job, task.cost)
	task.cost = 0
}

// repay lets an unfinished slice that was cut short run on, until it has had its planned
// length or answers. So a stall shows as lateness, and not as the task's own overrun. The table's
// row stays the same meanwhile, so order and power are as planned.
func (x *executor) repay(core int) {
	s, now := &x.cores[core], x.machine.Now()
	task, planned := x.system.TaskOf(s.job), (now - s.since).Duration()
	owed := min(planned, planned-x.woke.Sub(s.began)+s.lost)
	if !task.Critical {
		owed -= s.waited // that was its own doing, and the time may yet be needed for an HC job's retry
	}
	if x.atCheck(s.job) && cannotHang(task) {
		// It needs less than its budget, so only the host can have kept it from finishing.
		owed = max(3*task.WCET.Duration(), loadPatience)
	}
	paid := cmp.Or(x.system.Overhead.Duration(), x.Tolerance) // a small overhead leaves no room for all that is tolerated
	if owed <= paid || x.withheld(s.job) && x.atCheck(s.job) {
		return
	}
	from, until := x.woke, x.woke.Add(owed)
	if !task.Critical {
		until = min(until, x.instant(now).Add(x.leeway()))
	}
	if x.sleep(until, &x.jobs[s.job].attempt, x.woke, false); task.Critical {
		x.charge(s.job, min(s.waited, x.woke.Sub(from)))
	}
	x.noteLateness(now)
	x.takeMarks()
}

func cannotHang(task *treefmt.Task) bool {
	return task.Program == treefmt.BuiltinLoad && len(task.Check) == 0
}

func (x *executor) atCheck(job treefmt.JobID) bool {
	frame := x.machine.Frame()
	return frame.Check == job && frame.At == x.machine.Now()
}

// checkDeadline finds a miss that the plan cannot have caused: the check was planned in time.
func (x *executor) checkDeadline(job treefmt.JobID) {
	past := x.jobs[job].answeredAt.Sub(x.instant(x.system.Jobs[job].Deadline))
	if past <= x.Tolerance || !x.system.TaskOf(job).Critical {
		return
	}
	e := Event{Kind: Missed, At: x.woke, Took: past, Job: job}
	if x.run.HCMisses.Add(1); x.caused < past/2 {
		x.run.HCMissesLate.Add(1)
	} else {
		e.Cause, e.Count = TaskDelay, uint64(x.cause)
	}
	x.emit(&e)
}
