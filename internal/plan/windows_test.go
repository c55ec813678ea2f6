package plan_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/proof/inspect"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// replayEvery injects an event into every so-manyth job of the first task.
func replayEvery(t *testing.T, tree *treefmt.Tree, kind scenario.Kind, step treefmt.JobID) *timeline.Timeline {
	t.Helper()
	var events scenario.Scenario
	for job := treefmt.JobID(0); int(job) < len(tree.System.Jobs) && tree.System.Jobs[job].Task == 0; job += step {
		events = append(events, scenario.Event{Kind: kind, Job: job, Attempt: 1})
	}
	period := sim.New(tree).Run(events, 1)
	require.Empty(t, period.Failed)
	require.Len(t, period.Switches, len(events))
	return period
}

func TestTheMostJobsPlanWithinTheBudgetAndRejoinSoon(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	var text strings.Builder
	text.WriteString("cores: 2\nfaults: 1\noverhead: 40us\ntasks:\n")
	for i, task := range []struct{ period, wcet int }{
		{2500, 900}, {2500, 700}, {2500, 150}, {2500, 100}, {2500, 100}, {2500, 80}, {2500, 60}, {5000, 200}, {10_000, 300}, {10_000, 120},
		{20_000, 500}, {100_000, 400}, {100_000, 80}, {200_000, 90}, {1_000_000, 2000}, {10_000_000, 400_000},
	} {
		fmt.Fprintf(&text, "  - {name: t%d, criticality: %s, period: %dus, wcet: %dus}\n", i, []string{"high", "low"}[i%2], task.period, task.wcet)
	}
	sys := parse(t, text.String())
	require.Greater(t, len(sys.Jobs), 32_000)
	tree := planned(t, sys, plan.DefaultMaxSize)
	assert.LessOrEqual(t, inspect.Tree(tree).LongestRejoin, treefmt.Micros(20_000))
	replayEvery(t, tree, scenario.Fault, 10)

	_, err := plan.Plan(t.Context(), sys, plan.Options{MaxSize: 1 << 20})
	require.ErrorAs(t, err, new(*plan.TooLarge))
	sys.Faults = 0
	assert.True(t, plan.Accepts(t.Context(), sys, plan.DefaultMaxSize), "a remedy of a rejection")
}

func TestALongJobDoesNotKeepTheFastOnesFromRejoining(t *testing.T) {
	const system = `
cores: 1
faults: %d
overhead: 50us
tasks:
  - {name: fast, criticality: high, period: 10ms, wcet: 2ms, wcet_high: 4ms}
  - {name: slow, criticality: %s, period: 2s, wcet: 400ms}`
	for _, c := range []struct {
		faults      int
		criticality string
	}{{1, "low"}, {0, "high"}} {
		tree := planned(t, parse(t, fmt.Sprintf(system, c.faults, c.criticality)), plan.DefaultMaxSize)
		assert.LessOrEqual(t, inspect.Tree(tree).LongestRejoin, treefmt.Micros(20_000), c)
		assert.Empty(t, replayEvery(t, tree, scenario.Overrun, 3).Dropped, c)
	}

	// Only a fault close to its own check may take as long as its retry.
	tree := planned(t, parse(t, fmt.Sprintf(system, 1, "high")), plan.DefaultMaxSize)
	simulator, slow := sim.New(tree), 0
	for job := range treefmt.JobID(len(tree.System.Jobs)) {
		period := simulator.Run(scenario.Scenario{{Job: job, Attempt: 1}}, 1)
		if append(period.Rejoins, 2e6)[0]-period.Switches[0].At > 20_000 {
			slow++
		}
	}
	assert.InDelta(t, 2, slow, 1)
}

func TestNoLCJobIsDroppedJustToRejoinSooner(t *testing.T) {
	tree := planned(t, parse(t, `
cores: 1
faults: 1
tasks:
  - {name: fast, criticality: high, period: 50ms, wcet: 10ms}
  - {name: slow, criticality: low, period: 100ms, wcet: 70ms, retry: false}`), plan.DefaultMaxSize)
	assert.Empty(t, sim.New(tree).Run(scenario.Scenario{{Job: 0, Attempt: 1}}, 1).Dropped)
}

func TestASystemOfOneRateHasNoRejoins(t *testing.T) {
	tree := planned(t, parse(t, "{period: 100ms, cores: 1, faults: 1, tasks: [{name: a, criticality: high, period: 10ms, wcet: 1ms}]}"), plan.DefaultMaxSize)
	assert.False(t, tree.Rejoins())
}

func TestSeveralLongUsersOfANameGetAGapEach(t *testing.T) {
	planned(t, parse(t, `
cores: 2
faults: 1
tasks:
  - {name: poll, criticality: high, period: 10ms, wcet: 1ms, uses: [bus]}
  - {name: a, criticality: low, period: 80ms, wcet: 12ms, uses: [bus]}
  - {name: b, criticality: low, period: 80ms, wcet: 12ms, uses: [bus, disk]}
  - {name: c, criticality: high, period: 80ms, wcet: 5ms, uses: [bus]}
  - {name: d, criticality: low, period: 40ms, wcet: 9ms, uses: [disk]}`), plan.DefaultMaxSize)
}
