package realtime

import (
	"time"

	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// fail reports a job that has no fault left, and every job that waits for it.
func (x *executor) fail(first treefmt.JobID, cause Cause) {
	tree := x.tree
	x.jobs[first].failed = true
	for x.unvisited = append(x.unvisited[:0], first); len(x.unvisited) > 0; cause = NoCause {
		job := x.unvisited[len(x.unvisited)-1]
		x.unvisited = x.unvisited[:len(x.unvisited)-1]
		x.emit(Event{Kind: Failed, At: x.woke, Job: job, Cause: cause})
		for _, next := range tree.Successors(tree.Job(job)) {
			if !x.jobs[next].failed && x.machine.Status(next) == dispatcher.Pending {
				x.jobs[next].failed = true
				x.unvisited = append(x.unvisited, next)
			}
		}
	}
}

// tally counts how the period's jobs have ended.
func (x *executor) tally() {
	for id := range x.jobs {
		job := treefmt.JobID(id)
		j, task, done := &x.jobs[id], x.system.TaskOf(job), x.machine.Status(job) == dispatcher.Done
		switch {
		case done && task.Critical:
		case done:
			x.run.LCDone.Add(1)
		case task.Critical:
			x.run.HCMisses.Add(1)
			x.emit(Event{Kind: Missed, At: x.woke, Job: job})
		case j.failed:
			x.run.LCFailed.Add(1)
		default:
			if x.run.LCDropped.Add(1); !j.dropped {
				x.emit(Event{Kind: Dropped, At: x.woke, Job: job})
			}
		}
		if x.system.Jobs[id].Number == int(x.system.Period/task.Period) { // the task's last job
			x.updateQuarantine(job, done)
			x.noteRanOn(job)
			if !done {
				x.task(job).Withdraw()
			}
		}
	}
	if x.hosts > x.Tolerance {
		x.run.LatePeriods.Add(1)
	}
	x.noteWorst(x.worst)
	x.run.Periods.Add(1)
	x.emit(Event{Kind: PeriodEnded, At: x.woke, Took: x.worst, Count: uint64(x.hosts)})
}

// noteRanOn reports what the keeper has seen of the job's task.
func (x *executor) noteRanOn(job treefmt.JobID) {
	if seen := &x.task(job).flags.RanOn; seen.Load() > 0 {
		x.run.RanOn.Add(1)
		x.emit(Event{Kind: RanOn, At: x.woke, Took: time.Duration(seen.Swap(0)), Job: job})
	}
}
