package control

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

func threeTasks(t *testing.T) *treefmt.System {
	sys, err := spec.Parse("three", []byte(`
period: 100ms
cores: 1
faults: 2
tasks:
  - {name: a, criticality: high, wcet: 5ms, wcet_high: 8ms}
  - {name: b, criticality: high, wcet: 5ms}
  - {name: c, criticality: low, wcet: 5ms}
`))
	require.NoError(t, err)
	return sys
}

func TestASeedAlwaysDrawsTheSameScenarios(t *testing.T) {
	sys, c := threeTasks(t), Campaign{FaultRate: 0.4, OverrunRate: 0.5, Seed: 7}
	var drawn []string
	for index := range uint64(4) {
		drawn = append(drawn, c.draw(sys, nil, index).Format(sys))
	}
	assert.Equal(t, []string{"fault:b/1,fault:b/2", "overrun:a/1,fault:b/1", "none", "overrun:a/1,fault:a/1"}, drawn)
}

// shares is how often each event is drawn.
func shares(t *testing.T, c Campaign, mostFaults int) map[string]float64 {
	const periods = 20_000
	sys, share := threeTasks(t), map[string]float64{}
	for index := range uint64(periods) {
		faults := 0
		for _, e := range c.draw(sys, nil, index) {
			share[scenario.Scenario{e}.Format(sys)] += 1.0 / periods
			if e.Kind == scenario.Fault {
				faults++
			}
		}
		require.LessOrEqual(t, faults, mostFaults)
	}
	return share
}

func TestRatesAreChancesForEachAttempt(t *testing.T) {
	share := shares(t, Campaign{FaultRate: 0.1, OverrunRate: 0.3, MaxFaults: new(20)}, 20)
	assert.InDelta(t, 0.1, share["fault:c/1"], 0.01)
	assert.InDelta(t, 0.01, share["fault:c/2"], 0.003)
	assert.InDelta(t, 0.3, share["overrun:a/1"], 0.01)
	assert.InDelta(t, 0.03, share["overrun:a/2"], 0.005)
	assert.Zero(t, share["overrun:b/1"]+share["overrun:c/1"], "they have no second budget")
}

func TestFaultsStopAtKAndFavourNoJob(t *testing.T) {
	share := shares(t, Campaign{FaultRate: 1}, 2)
	for _, event := range []string{"fault:a/2", "fault:b/2", "fault:c/2"} {
		assert.InDelta(t, 1.0/3, share[event], 0.02)
	}
}

func TestBadCampaignsAreRefused(t *testing.T) {
	for _, c := range []Campaign{
		{}, {Periods: math.MaxUint64}, {Periods: 1, FaultRate: 5}, {Periods: 1, OverrunRate: math.NaN()}, {Periods: 1, MaxFaults: new(-1)},
	} {
		assert.Error(t, c.validate(), "%+v", c)
	}
	assert.NoError(t, Campaign{Periods: 1}.validate())
}

func TestEachStretchBetweenRejoinsHasItsOwnK(t *testing.T) {
	sys, c := threeTasks(t), Campaign{FaultRate: 1}
	assert.Len(t, c.draw(sys, []int{1, 1, 2}, 0), 2*sys.Faults)
	c.MaxFaults = new(3)
	assert.Len(t, c.draw(sys, []int{1, 1, 2}, 0), 3)
}
