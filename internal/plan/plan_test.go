package plan_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/parallel"
	"mcrt/internal/plan"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/spec"
	"mcrt/internal/spec/gen"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

func parse(t testing.TB, text string) *treefmt.System {
	t.Helper()
	sys, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(t, err)
	return sys
}

func generated(t testing.TB, seed uint64, tasks, cores, faults int, load float64) *treefmt.System {
	t.Helper()
	p := gen.Defaults()
	p.Seed, p.Tasks, p.Cores, p.Faults, p.Load, p.Edges = seed, tasks, cores, faults, load, min(0.1, 5/float64(tasks))
	sys, err := gen.System(p)
	require.NoError(t, err)
	return sys
}

// planned returns the proved tree for a budget.
func planned(t *testing.T, sys *treefmt.System, maxSize int64) *treefmt.Tree {
	t.Helper()
	tables, err := plan.Plan(t.Context(), sys, plan.Options{MaxSize: maxSize})
	require.NoError(t, err)
	file, err := treefmt.Encode(sys, plan.Name, tables)
	require.NoError(t, err)
	require.LessOrEqual(t, int64(len(file)), maxSize)
	return verifytest.Prove(t, sys, tables)
}

// meanQoS replays seeded scenarios with up to k faults, in half of which every HC attempt overruns.
func meanQoS(t *testing.T, tree *treefmt.Tree) float64 {
	t.Helper()
	const rounds = 400
	sys, simulator, random, sum := tree.System, sim.New(tree), rand.New(rand.NewPCG(1, 1)), 0.0
	for round := range rounds {
		var events scenario.Scenario
		faults := make([]int, len(sys.Jobs))
		for range random.IntN(sys.Faults + 1) {
			job := random.IntN(len(faults))
			faults[job]++
			events = append(events, scenario.Event{Kind: scenario.Fault, Job: treefmt.JobID(job), Attempt: faults[job]})
		}
		for job := range treefmt.JobID(len(faults)) {
			for attempt := 1; round%2 == 0 && sys.TaskOf(job).Critical && attempt <= faults[job]+1; attempt++ {
				events = append(events, scenario.Event{Kind: scenario.Overrun, Job: job, Attempt: attempt})
			}
		}
		period := simulator.Run(events, 1)
		require.NoError(t, verifytest.Judge(sys, events, period), events.Format(sys))
		sum += period.Counts.QoS()
	}
	return sum / rounds
}

func TestChainEndsAndDropsAsThePublishedMethodDoes(t *testing.T) {
	sys, err := spec.Read("../../examples/chain.yaml")
	require.NoError(t, err)
	simulator := sim.New(planned(t, sys, plan.DefaultMaxSize))
	for text, want := range map[string]string{
		"none": "9ms []", "fault:t1": "14ms []", "fault:t2": "13ms []", "fault:t3": "12ms []",
		"overrun:t1": "13ms []", "overrun:t2": "11ms []",
		"overrun:t1,fault:t1": "18ms [t3]", "overrun:t1,fault:t2": "17ms [t3]", "overrun:t1,fault:t3": "16ms []",
		"overrun:t2,fault:t2": "17ms []", "overrun:t2,fault:t3": "14ms []",
		"fault:t1,overrun:t1/2": "18ms []", "fault:t1,overrun:t2": "16ms []", "fault:t2,overrun:t2/2": "15ms []",
	} {
		events, err := scenario.Parse(sys, text)
		require.NoError(t, err)
		period := simulator.Run(events, 1)
		assert.Equal(t, want, fmt.Sprint(period.Finish, period.Dropped), text)
	}
}

func TestALightSystemGetsOneLadderWithAMargin(t *testing.T) {
	sys := generated(t, 1, 32, 4, 2, 0.3)
	tree := planned(t, sys, plan.DefaultMaxSize)
	assert.Equal(t, 2*(sys.Faults+1), tree.Tables())
	assert.InDelta(t, 1, meanQoS(t, tree), 1e-9)
	for id := range treefmt.TableID(tree.Tables()) {
		checks := tree.Table(id).Checks
		assert.Less(t, checks[len(checks)-1].At, sys.Period)
	}
}

func TestASmallerBudgetCostsQoSFirst(t *testing.T) {
	sys := generated(t, 2, 20, 2, 2, 0.8)
	_, err := plan.Plan(t.Context(), sys, plan.Options{MaxSize: 2000})
	var large *plan.TooLarge
	require.ErrorAs(t, err, &large)

	previous := -1.0
	for _, budget := range []int64{large.Size + 500, 16 << 10, 256 << 10} {
		qos := meanQoS(t, planned(t, sys, budget))
		assert.Greater(t, qos, previous, "at %d bytes", budget)
		previous = qos
	}
	assert.Greater(t, previous, 0.9)
}

func TestTheTreeDoesNotDependOnTheHostsCores(t *testing.T) {
	defer func(workers int) { parallel.Workers = workers }(parallel.Workers)
	sys := generated(t, 2, 20, 2, 2, 0.8)
	checksums := map[uint32]bool{}
	for _, cores := range []int{1, 2, 7} {
		parallel.Workers = cores
		tree := planned(t, sys, 128<<10)
		require.Greater(t, tree.Tables(), 50)
		checksums[tree.Checksum()] = true
	}
	assert.Len(t, checksums, 1)
}

// With one table for each level, both jobs would have to move by a whole attempt at a fault, though only one runs again.
func TestAcceptsWhatNoLadderHolds(t *testing.T) {
	sys := parse(t, `
period: 50ms
cores: 2
faults: 1
tasks:
  - {name: a, criticality: high, wcet: 20ms}
  - {name: b, criticality: high, wcet: 20ms}
  - {name: c, criticality: high, wcet: 10ms}
  - {name: d, criticality: high, wcet: 10ms}
  - {name: e, criticality: high, wcet: 10ms}`)
	assert.Greater(t, planned(t, sys, plan.DefaultMaxSize).Tables(), 2)
}

func TestPlansTheLargestSystemsAndPeriods(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under emulation")
	}
	assert.Equal(t, 6, planned(t, generated(t, 1, 2000, 64, 2, 0.3), plan.DefaultMaxSize).Tables())
	planned(t, parse(t, `
period: 1h
cores: 1
faults: 1
recovery: 5min
tasks:
  - {name: a, criticality: high, wcet: 20min, wcet_high: 25min}
  - {name: b, criticality: low, wcet: 30min}`), plan.DefaultMaxSize)
}

func TestCancellingStopsThePlanner(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := plan.Plan(ctx, generated(t, 2, 20, 2, 2, 0.8), plan.Options{MaxSize: plan.DefaultMaxSize})
	assert.ErrorIs(t, err, context.Canceled)
}
