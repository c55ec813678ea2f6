package period

import (
	"cmp"
	"slices"

	"mcrt/treefmt"
)

// Slice is an unbroken stretch of one attempt on one core, in microseconds from the period's start.
type Slice struct {
	Job        treefmt.JobID
	Attempt    int // from 1
	Core       int
	Start, End int64
	Slowdown   Slowdown
}

// Watts is the power drawn during the slice.
func (s Slice) Watts(sys *treefmt.System) float64 {
	return float64(sys.TaskOf(s.Job).Power) / 1e3 * s.Slowdown.PowerShare()
}

// Seconds is the slice's length.
func (s Slice) Seconds() float64 { return float64(s.End-s.Start) / 1e6 }

// Record is what a method did in one period.
type Record struct {
	Slices  []Slice // each attempt's in order of time
	Dropped int     // LC jobs not completed
}

// Fill gives the time that the world's attempts use of each planned slice, which may be none.
func Fill(sys *treefmt.System, w World, planned []Slice) []int64 {
	attempt, left := make([]int, len(w)), make([]int64, len(w))
	used := make([]int64, len(planned))
	for i, s := range planned {
		if attempt[s.Job] != s.Attempt {
			attempt[s.Job], left[s.Job] = s.Attempt, w.Need(sys, s.Job)
		}
		used[i] = min(left[s.Job], s.End-s.Start)
		left[s.Job] -= used[i]
	}
	return used
}

// Trim cuts planned slices, in order of time, to what ran in them: a job that ends early leaves its core idle.
func Trim(sys *treefmt.System, w World, planned []Slice) []Slice {
	var ran []Slice
	for i, used := range Fill(sys, w, planned) {
		if s := planned[i]; used > 0 {
			s.End = s.Start + used
			ran = append(ran, s)
		}
	}
	return ran
}

// SortByStart puts slices in order of time.
func SortByStart(all []Slice) {
	slices.SortStableFunc(all, func(a, b Slice) int { return cmp.Compare(a.Start, b.Start) })
}

// QoS is the share of LC jobs completed, and 1 if there are none.
func (r Record) QoS(sys *treefmt.System) float64 {
	low := 0
	for _, job := range sys.Jobs {
		if !sys.Tasks[job.Task].Critical {
			low++
		}
	}
	return 1 - float64(r.Dropped)/float64(max(low, 1))
}
