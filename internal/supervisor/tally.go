package supervisor

import (
	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// fail reports a job that has no fault left, and every job that waits for it.
func (x *executor) fail(first treefmt.JobID, cause Cause) {
	tree := x.file.Tree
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
	c := x.counters
	for id := range x.jobs {
		job := treefmt.JobID(id)
		j, task, done := &x.jobs[id], x.System.TaskOf(job), x.machine.Status(job) == dispatcher.Done
		switch {
		case done && task.Critical:
		case done:
			c.lcDone.Add(1)
		case task.Critical:
			c.hcMisses.Add(1)
			x.emit(Event{Kind: Missed, At: x.woke, Job: job})
		case j.failed:
			c.lcFailed.Add(1)
		default:
			if c.lcDropped.Add(1); !j.dropped {
				x.emit(Event{Kind: Dropped, At: x.woke, Job: job})
			}
		}
		if x.System.Jobs[id].Number == int(x.System.Period/task.Period) { // the task's last job
			x.judge(job, done)
			if !done {
				x.task(job).Withdraw()
			}
		}
	}
	if x.worst > x.Tolerance {
		c.latePeriods.Add(1)
	}
	x.noteWorst(x.worst)
	c.periods.Add(1)
	x.emit(Event{Kind: PeriodEnded, At: x.woke, Took: x.worst})
}
