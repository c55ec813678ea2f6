package baseline

import (
	"math"
	"slices"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

const never = math.MaxInt64

// list is global preemptive list scheduling: at every instant the first ready jobs of a priority order run.
type list struct {
	successors [][]treefmt.JobID
	release    []timeline.Micros
	left       []timeline.Micros // a job with none left does not run
	waiting    []int             // unfinished predecessors
	end        []timeline.Micros // of each job's latest slice

	now     timeline.Micros
	running []treefmt.JobID // the jobs of the latest step
	open    []int           // by core, the index of its latest slice, or -1
	slices  []period.Slice
}

// newList takes over demand. Jobs without any are left out of the graph.
func newList(cores int, successors [][]treefmt.JobID, release, demand []timeline.Micros) *list {
	l := &list{
		successors: successors, release: release, left: demand,
		waiting: make([]int, len(demand)), end: make([]timeline.Micros, len(demand)), open: slices.Repeat([]int{-1}, cores),
	}
	for job := range successors {
		for _, next := range successors[job] {
			if demand[job] > 0 {
				l.waiting[next]++
			}
		}
	}
	return l
}

// run schedules all that is left in one order.
func (l *list) run(order []treefmt.JobID) {
	for l.step(order, never) {
		l.finishSpent()
	}
}

// step runs until a job's demand is met, a job is released, or limit. It is false when no work is left.
func (l *list) step(order []treefmt.JobID, limit timeline.Micros) bool {
	l.running = l.running[:0]
	for _, job := range order {
		if l.left[job] == 0 || l.waiting[job] > 0 {
			continue
		}
		if l.release[job] > l.now {
			limit = min(limit, l.release[job])
			continue
		}
		limit = min(limit, l.now+l.left[job])
		if l.running = append(l.running, job); len(l.running) == len(l.open) {
			break
		}
	}
	if limit == never {
		return false
	}
	l.occupy(limit)
	for _, job := range l.running {
		l.left[job] -= limit - l.now
		l.end[job] = limit
	}
	l.now = limit
	return true
}

// occupy leaves jobs that were running on their cores, and gives the others the lowest free ones.
func (l *list) occupy(until timeline.Micros) {
	for _, i := range l.open {
		if i >= 0 && l.slices[i].End == l.now && slices.Contains(l.running, l.slices[i].ID) {
			l.slices[i].End = until
		}
	}
	for _, job := range l.running {
		if slices.ContainsFunc(l.open, func(i int) bool { return i >= 0 && l.slices[i].End == until && l.slices[i].ID == job }) {
			continue
		}
		core := slices.IndexFunc(l.open, func(i int) bool { return i < 0 || l.slices[i].End <= l.now })
		l.open[core] = len(l.slices)
		l.slices = append(l.slices, period.NewSlice(job, 1, core, l.now, until))
	}
}

// finishSpent frees the successors of the jobs whose demand the latest step met.
func (l *list) finishSpent() {
	for _, job := range l.running {
		if l.left[job] == 0 {
			for _, next := range l.successors[job] {
				l.waiting[next]--
			}
		}
	}
}

// meets reports whether every job that ran ended by its deadline.
func (l *list) meets(deadline func(treefmt.JobID) timeline.Micros) bool {
	for job, end := range l.end {
		if end > deadline(treefmt.JobID(job)) {
			return false
		}
	}
	return true
}
