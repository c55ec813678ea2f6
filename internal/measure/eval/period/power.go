package period

import (
	"cmp"
	"slices"

	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// Step is a stretch of time in which no core's power changes.
type Step struct {
	Length timeline.Micros
	Watts  []float64 // by core
}

// Power cuts the whole period into steps. The base power is spread evenly over the cores.
func (r Record) Power(sys *treefmt.System) []Step {
	type change struct {
		at    timeline.Micros
		core  int
		watts float64
	}
	changes := make([]change, 0, 2*len(r.Slices)+1)
	for _, s := range r.Slices {
		changes = append(changes, change{s.Start, s.Core, s.Watts(sys)}, change{s.End, s.Core, 0})
	}
	// At one instant, a core's old slice ends before its new one starts.
	slices.SortFunc(changes, func(a, b change) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.watts, b.watts)) })
	changes = append(changes, change{at: timeline.Micros(sys.Period)})

	base := float64(sys.BasePower) / 1e3 / float64(sys.Cores)
	watts := slices.Repeat([]float64{base}, sys.Cores)
	var steps []Step
	var now timeline.Micros
	for _, c := range changes {
		if c.at > now {
			steps = append(steps, Step{c.at - now, slices.Clone(watts)})
			now = c.at
		}
		watts[c.core] = base + c.watts
	}
	return steps
}

// Total is the power of the whole chip.
func (s Step) Total() (watts float64) {
	for _, core := range s.Watts {
		watts += core
	}
	return watts
}

// PeakWatts is the chip's highest power at any instant.
func PeakWatts(steps []Step) (peak float64) {
	for _, s := range steps {
		peak = max(peak, s.Total())
	}
	return peak
}

// Joules is the energy used in all the steps.
func Joules(steps []Step) (joules float64) {
	for _, s := range steps {
		joules += s.Total() * float64(s.Length) / 1e6
	}
	return joules
}
