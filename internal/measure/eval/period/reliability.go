package period

import (
	"math"

	"mcrt/treefmt"
)

// Failure is the chance that a period like the quiet period r loses its guarantee for HC jobs.
// A method that runs no job again fails at any fault in an HC job. One that tolerates k faults is
// taken to fail at fault k+1, whichever job it hits; a repeated attempt may be hit as well.
func (r Record) Failure(sys *treefmt.System, tolerated int) float64 {
	expected := make([]float64, len(sys.Jobs))
	for _, s := range r.Slices {
		if tolerated > 0 || sys.TaskOf(s.ID).Critical {
			expected[s.ID] += s.Slowdown.faultRate() * s.Seconds()
		}
	}
	// The failure is summed directly: one minus the chance of success would round to zero.
	failure := 0.0
	chance := make([]float64, tolerated+1) // of each number of faults in the jobs so far
	chance[0] = 1
	for _, faults := range expected {
		hit, reach := -math.Expm1(-faults), 0.0
		for n := range chance {
			reach = chance[n] + reach*hit
			chance[n] = reach * (1 - hit)
		}
		failure += reach * hit
	}
	return failure
}
