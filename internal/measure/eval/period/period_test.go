package period

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

func pair(t *testing.T) *treefmt.System {
	t.Helper()
	sys, err := spec.Parse("pair.yaml", []byte(`{period: 4s, cores: 2, faults: 2, base_power: 100mW, tasks: [
	  {name: hc, criticality: high, wcet: 1s, wcet_high: 2s, power: 800mW},
	  {name: lc, criticality: low, wcet: 2s, power: 500mW}]}`))
	require.NoError(t, err)
	return sys
}

var both = Record{Slices: []Slice{NewSlice(0, 0, 0, 0, 1e6), NewSlice(1, 0, 1, 0.5e6, 1e6), NewSlice(1, 0, 0, 1e6, 2.5e6)}}

func TestPowerAndEnergy(t *testing.T) {
	steps := both.Power(pair(t))
	assert.InDelta(t, 1.4, PeakWatts(steps), 1e-9)
	assert.InDelta(t, 0.8+2*0.5+4*0.1, Joules(steps), 1e-9)
}

func TestTrimEndsEachAttemptAtItsNeed(t *testing.T) {
	planned := []Slice{NewSlice(0, 1, 0, 0, 0.3e6), NewSlice(0, 1, 0, 0.5e6, 1e6), NewSlice(0, 1, 0, 1.1e6, 1.3e6), NewSlice(0, 2, 0, 2e6, 3e6)}
	assert.Equal(t,
		[]Slice{NewSlice(0, 1, 0, 0, 0.3e6), NewSlice(0, 1, 0, 0.5e6, 0.7e6), NewSlice(0, 2, 0, 2e6, 2.5e6)},
		Trim(pair(t), World{{Share: 0.5}, {}}, planned))
}

func TestFailureMatchesTheClosedForm(t *testing.T) {
	sys := pair(t)
	a, b := -math.Expm1(-baseFaultRate), -math.Expm1(-2*baseFaultRate)
	assert.InEpsilon(t, a, both.Failure(sys, 0), 1e-9, "only the HC job counts")
	assert.InEpsilon(t, a*a+a*b+b*b, both.Failure(sys, 1), 1e-5)
	assert.InEpsilon(t, a*a*a+a*a*b+a*b*b+b*b*b, both.Failure(sys, 2), 1e-5)

	slow := Record{Slices: []Slice{{Slice: NewSlice(0, 0, 0, 0, Slowest.Stretch(1e6)).Slice, Slowdown: Slowest}}}
	assert.InEpsilon(t, -math.Expm1(-7e-3), slow.Failure(sys, 0), 1e-9, "seven times as long, at a thousand times the rate")
}

func TestWorldsKeepToTheModel(t *testing.T) {
	sys, r := pair(t), rand.New(rand.NewPCG(1, 0))
	const draws = 5000
	var sum, squares float64
	seen := map[int]bool{}
	for range draws {
		w := WithEvents(sys, r, true)
		require.True(t, w[0].Overruns && !w[1].Overruns)
		seen[w[0].Faults+w[1].Faults] = true
		sum, squares = sum+w[1].Share, squares+(w[1].Share-0.75)*(w[1].Share-0.75)
	}
	assert.Equal(t, map[int]bool{0: true, 1: true, 2: true}, seen)
	assert.InDelta(t, 0.75, sum/draws, 0.005)
	assert.InDelta(t, 1.0/12, math.Sqrt(squares/draws), 0.005)
}
