package realtime

import (
	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// All in periods.
const (
	faultyStreak    = 3
	firstQuarantine = 4
	lastQuarantine  = 1024
)

// quarantine keeps an LC task that faults period after period from being run and restarted in vain.
// After each quarantine the task is on probation: a fault drops it without a retry and doubles
// the quarantine, and a period without one clears it.
type quarantine struct {
	faults  int    // in this period, by its own doing
	faulted bool   // and that was a tenth of its jobs or more
	streak  int    // of such periods
	length  uint64 // of its last quarantine, or 0 once it is cleared
	left    uint64 // of that quarantine
}

// noteFault is given the task's jobs in a period. Among thousands, a few faults are no reason to leave all out.
func (q *quarantine) noteFault(jobs int) {
	q.faults++
	q.faulted = 10*q.faults >= jobs
}

func (q *quarantine) onProbation() bool { return q.length > 0 }

// periodEnded returns the length of the quarantine that now begins, or 0.
func (q *quarantine) periodEnded(done bool) uint64 {
	faulted := q.faulted
	q.faults, q.faulted = 0, false
	switch {
	case q.left > 0:
		q.left--
	case faulted:
		if q.streak++; q.streak >= faultyStreak {
			q.length = min(max(2*q.length, firstQuarantine), lastQuarantine)
			q.left = q.length
			return q.length
		}
	case done:
		q.streak, q.length = 0, 0
	}
	return 0
}

// updateQuarantine is given a task's last job of the period.
func (x *executor) updateQuarantine(job treefmt.JobID) {
	if task := x.system.TaskOf(job); task.Critical || task.NoRetry || task.Background {
		return
	}
	if length := x.stateOf(job).periodEnded(x.machine.Status(job) == dispatcher.Done); length > 0 {
		x.run.Quarantines.Add(1)
		x.emit(&Event{Kind: Quarantined, At: x.woke, Job: job, Count: length})
	}
	x.run.Quarantined[x.system.Jobs[job].Task].Store(x.stateOf(job).left > 0)
}
