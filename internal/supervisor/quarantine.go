package supervisor

import (
	"sync/atomic"

	"mcrt/treefmt"
)

// All in periods.
const (
	faultyStreak    = 3
	firstQuarantine = 4
	lastQuarantine  = 1024
)

// quarantine keeps an LC task that faults period after period from using up the HC tasks' faults.
// After each quarantine the task is on probation: a fault drops it without a retry and doubles
// the quarantine, and a period without one clears it.
type quarantine struct {
	faulted bool          // in this period, by its own doing
	streak  int           // of such periods
	length  uint64        // of its last quarantine, or 0 once it is cleared
	left    atomic.Uint64 // of that quarantine
}

func (q *quarantine) onProbation() bool { return q.length > 0 }

// periodEnded returns the length of the quarantine that now begins, or 0.
func (q *quarantine) periodEnded(done bool) uint64 {
	faulted := q.faulted
	q.faulted = false
	switch {
	case q.left.Load() > 0:
		q.left.Store(q.left.Load() - 1)
	case faulted:
		if q.streak++; q.streak >= faultyStreak {
			q.length = min(max(2*q.length, firstQuarantine), lastQuarantine)
			q.left.Store(q.length)
			return q.length
		}
	case done:
		q.streak, q.length = 0, 0
	}
	return 0
}

// judge updates the quarantine of a task, given its last job of the period.
func (x *executor) judge(job treefmt.JobID, done bool) {
	if task := x.System.TaskOf(job); task.Critical || task.NoRetry {
		return
	}
	if length := x.stateOf(job).periodEnded(done); length > 0 {
		x.counters.quarantines.Add(1)
		x.emit(Event{Kind: Quarantined, At: x.woke, Job: job, Count: length})
	}
}

func (x *executor) enforceQuarantines() {
	for id := range x.jobs {
		if job := treefmt.JobID(id); x.stateOf(job).left.Load() > 0 {
			x.machine.Drop(job)
		}
	}
}

// Quarantined names the tasks that are now left out.
func (d *Daemon) Quarantined() []string {
	var names []string
	x := d.active.Load()
	for id := range x.tasks {
		if x.tasks[id].left.Load() > 0 {
			names = append(names, x.System.Tasks[id].Name)
		}
	}
	return names
}
