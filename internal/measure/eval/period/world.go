// Package period describes one period for the evaluation, in terms that fit every method compared.
//
// A World, drawn from a seed, says what happens to each job; a method answers with a Record of what
// ran; power, energy and reliability are read off the Record. All on the caller's thread.
package period

import (
	"math/rand/v2"

	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// World is a scenario together with the time that each job really needs, indexed by job.
type World []Behaviour

// Behaviour is what one job does in one period.
type Behaviour struct {
	Faults   int     // this many attempts fail before one passes
	Overruns bool    // every attempt needs all of wcet_high
	Share    float64 // of wcet, that an attempt needs otherwise
}

// Need is the time that each attempt of the job takes at full speed.
func (w World) Need(sys *treefmt.System, job treefmt.JobID) timeline.Micros {
	task := sys.TaskOf(job)
	if w[job].Overruns {
		return timeline.Micros(task.WCETHigh)
	}
	return max(1, timeline.Micros(w[job].Share*float64(task.WCET)))
}

// Quiet draws a period with no fault or overrun. As in the paper, an attempt needs a normally
// distributed share of its budget, with mean 3/4 and deviation 1/12.
func Quiet(sys *treefmt.System, r *rand.Rand) World {
	w := make(World, len(sys.Jobs))
	for job := range w {
		w[job].Share = min(1, max(0.5, 0.75+r.NormFloat64()/12))
	}
	return w
}

// WithEvents draws a period with 0 to k faults, which often hit one job again and again.
// If overrun is set, one HC job overruns, and with it none, 30 % or all of the others.
func WithEvents(sys *treefmt.System, r *rand.Rand, overrun bool) World {
	w := Quiet(sys, r)
	victim := r.IntN(len(w))
	for range r.IntN(sys.Faults + 1) {
		w[victim].Faults++
		if r.IntN(3) > 0 {
			victim = r.IntN(len(w))
		}
	}
	if able := CanOverrun(sys); overrun && len(able) > 0 {
		first, others := able[r.IntN(len(able))], []float64{0, 0.3, 1}[r.IntN(3)]
		for _, job := range able {
			w[job].Overruns = job == first || r.Float64() < others
		}
	}
	return w
}

// CanOverrun lists the jobs whose wcet_high is above their wcet.
func CanOverrun(sys *treefmt.System) []treefmt.JobID {
	var jobs []treefmt.JobID
	for id := range sys.Jobs {
		if task := sys.TaskOf(treefmt.JobID(id)); task.WCETHigh > task.WCET {
			jobs = append(jobs, treefmt.JobID(id))
		}
	}
	return jobs
}
