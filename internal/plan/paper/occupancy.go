package paper

import (
	"math"
	"slices"

	"mcrt/treefmt"
)

// occupancy says, for every instant of a table, which cores are taken and how much power is left.
type occupancy struct {
	steps    []step // each lasts until the next; the last one only marks the end of time
	overhead int64
	found    []span
}

type step struct {
	start    int64
	headroom int64 // milliwatts
	busy     [treefmt.MaxCores / 64]uint64
}

type span struct{ start, end int64 }

func (s *step) admits(core int, power treefmt.Milliwatts) bool {
	return s.busy[core/64]>>(core%64)&1 == 0 && int64(power) <= s.headroom
}

func (o *occupancy) reset(sys *treefmt.System) {
	headroom := int64(math.MaxInt64)
	if sys.TDP > 0 {
		headroom = int64(sys.TDP) - int64(sys.BasePower)
	}
	o.steps = append(o.steps[:0], step{headroom: headroom}, step{start: math.MaxInt64})
	o.overhead = int64(sys.Overhead)
}

// find gives w every instant from its release at which core is free and power fits, until its demand
// is met. A gap that the overhead would use up is passed over. The spans last until the next call.
func (o *occupancy) find(core int, power treefmt.Milliwatts, w work) (spans []span, inTime bool) {
	o.found = o.found[:0]
	last := len(o.steps) - 1
	for i := o.stepAt(w.release); i < last; i++ {
		if !o.steps[i].admits(core, power) {
			continue
		}
		start := max(o.steps[i].start, w.release)
		finish := start + o.overhead + w.demand
		if finish > w.deadline {
			break
		}
		for o.steps[i].start < finish && o.steps[i].admits(core, power) {
			i++
		}
		end := min(finish, o.steps[i].start)
		if end-start <= o.overhead {
			continue
		}
		o.found = append(o.found, span{start, end})
		if w.demand = finish - end; w.demand == 0 {
			return o.found, true
		}
	}
	return nil, false
}

func (o *occupancy) take(core int, power treefmt.Milliwatts, s span) {
	first := o.split(s.start)
	end := o.split(s.end)
	for i := first; i < end; i++ {
		o.steps[i].headroom -= int64(power)
		o.steps[i].busy[core/64] |= 1 << (core % 64)
	}
}

// split makes a step start at t, and returns its index.
func (o *occupancy) split(t int64) int {
	i := o.stepAt(t)
	if o.steps[i].start < t {
		o.steps = slices.Insert(o.steps, i+1, o.steps[i])
		i++
		o.steps[i].start = t
	}
	return i
}

// stepAt searches from the end, since jobs are placed in order of release.
func (o *occupancy) stepAt(t int64) int {
	i := len(o.steps) - 2
	for o.steps[i].start > t {
		i--
	}
	return i
}
