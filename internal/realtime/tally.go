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
		x.emit(&Event{Kind: Failed, At: x.woke, Job: job, Cause: cause})
		for _, next := range tree.Successors(tree.Job(job)) {
			if !x.jobs[next].failed && x.system.Jobs[next].Deadline > x.retiredUntil && x.machine.Status(next) == dispatcher.Pending {
				x.jobs[next].failed = true
				x.unvisited = append(x.unvisited, next)
			}
		}
	}
}

// counts is how the period's jobs have ended so far.
type counts struct {
	retired                     int // by deadline
	retiredUntil                treefmt.Micros
	lcDone, lcFailed, lcDropped uint64
}

// retire counts the jobs whose deadlines have come, and makes them ready for the next period.
// So the work for a period's many jobs is spread over it, and none is left for the moment between two.
func (x *executor) retire(until treefmt.Micros) {
	for x.retiredUntil = until; x.retired < len(x.byDeadline) && x.system.Jobs[x.byDeadline[x.retired]].Deadline <= until; x.retired++ {
		id := x.byDeadline[x.retired]
		if x.stateOf(id).holder == id {
			x.abandon(id)
		}
		switch j, critical, done := &x.jobs[id], x.system.TaskOf(id).Critical, x.machine.Status(id) == dispatcher.Done; {
		case done && critical:
		case done:
			x.lcDone++
		case critical:
			x.run.HCMisses.Add(1) // at once, since a stop may abandon the period
			x.emit(&Event{Kind: Missed, At: x.woke, Job: id})
		case j.failed:
			x.lcFailed++
		default:
			if x.lcDropped++; !j.dropped {
				x.emit(&Event{Kind: Dropped, At: x.woke, Job: id})
			}
		}
		x.jobs[id] = job{}
	}
}

// tally adds a whole period to the run's counts.
func (x *executor) tally() {
	x.run.LCDone.Add(x.lcDone)
	x.run.LCFailed.Add(x.lcFailed)
	x.run.LCDropped.Add(x.lcDropped)
	jobs := treefmt.JobID(0)
	for id := range x.tasks {
		jobs += treefmt.JobID(x.system.Period / x.system.Tasks[id].Period)
		x.updateQuarantine(jobs - 1)
		x.noteRanOn(jobs - 1)
	}
	if x.hosts > x.Tolerance {
		x.run.LatePeriods.Add(1)
	}
	x.noteWorst(x.worst)
	x.run.Periods.Add(1)
	x.emit(&Event{Kind: PeriodEnded, At: x.woke, Took: x.worst, Count: uint64(x.hosts)})
}

// noteRanOn reports what the keeper has seen of the job's task.
func (x *executor) noteRanOn(job treefmt.JobID) {
	if seen := &x.task(job).flags.RanOn; seen.Load() > 0 {
		x.run.RanOn.Add(1)
		x.emit(&Event{Kind: RanOn, At: x.woke, Took: time.Duration(seen.Swap(0)), Job: job})
	}
}
