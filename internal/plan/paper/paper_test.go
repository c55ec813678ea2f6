package paper

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/internal/spec/gen"
	"mcrt/treefmt"
)

// chain is the paper's worked example.
const chain = `{period: 18ms, cores: 1, faults: 1, recovery: 1ms, tdp: 1W, tasks: [
  {name: t1, criticality: high, wcet: 4ms, wcet_high: 6ms, power: 700mW},
  {name: t2, criticality: high, wcet: 3ms, wcet_high: 5ms, power: 700mW, after: [t1]},
  {name: t3, criticality: low, wcet: 2ms, power: 500mW, after: [t2]}]}`

var roomy = plan.Options{MaxSize: plan.DefaultMaxSize}

func parse(t *testing.T, text string) *treefmt.System {
	t.Helper()
	sys, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(t, err)
	return sys
}

func build(t *testing.T, sys *treefmt.System, tables []treefmt.Table) *treefmt.Tree {
	t.Helper()
	file, err := treefmt.Encode(sys, Strategy, tables)
	require.NoError(t, err)
	tree, err := treefmt.Open(file)
	require.NoError(t, err)
	return tree
}

func replay(t *testing.T, specText, scenarioText string) *timeline.Timeline {
	t.Helper()
	sys := parse(t, specText)
	tables, err := Plan(t.Context(), sys, roomy)
	require.NoError(t, err)
	sc, err := scenario.Parse(sys, scenarioText)
	require.NoError(t, err)
	return sim.New(build(t, sys, tables)).Run(sc, 1)
}

func TestTheWorkedExample(t *testing.T) {
	for _, want := range []struct {
		scenario string
		finishMs int
		dropped  string
	}{
		{"none", 9, ""},
		{"fault:t1/1", 14, ""},
		{"fault:t2/1", 13, ""},
		{"fault:t3/1", 12, ""},
		{"overrun:t1/1", 13, ""},
		{"overrun:t2/1", 11, ""},
		{"overrun:t1/1,fault:t1/1", 18, "t3"},
		{"overrun:t1/1,fault:t2/1", 17, "t3"},
		{"overrun:t1/1,fault:t3/1", 16, ""},
		{"overrun:t2/1,fault:t2/1", 17, ""},
		{"overrun:t2/1,fault:t3/1", 14, ""}, // the paper misprints 12
		{"fault:t1/1,overrun:t1/2", 18, ""},
		{"fault:t1/1,overrun:t2/1", 16, ""},
		{"fault:t2/1,overrun:t2/2", 15, ""},
	} {
		got := replay(t, chain, want.scenario)
		assert.EqualValues(t, want.finishMs*1000, got.Finish, want.scenario)
		assert.Equal(t, want.dropped, strings.Join(got.Dropped, ","), want.scenario)
	}
	tables, err := Plan(t.Context(), parse(t, chain), roomy)
	require.NoError(t, err)
	assert.Len(t, tables, 14)
}

func TestTheRootFollowsThePublishedOrder(t *testing.T) {
	// b has most energy, and so goes first. c is tied to b's core.
	// a and d take the core that has used less energy.
	root, err := Root(t.Context(), parse(t, `{period: 100us, cores: 2, tdp: 1100mW, base_power: 100mW, tasks: [
	  {name: a, criticality: low, wcet: 15us, power: 300mW},
	  {name: b, criticality: low, wcet: 10us, power: 700mW},
	  {name: c, criticality: low, wcet: 10us, power: 600mW, core: 0},
	  {name: d, criticality: low, wcet: 10us, power: 100mW, release: 50us}]}`))
	require.NoError(t, err)
	assert.Equal(t, []treefmt.Slice{
		{Job: 1, Core: 0, Start: 0, End: 10},
		{Job: 2, Core: 0, Start: 10, End: 20},
		{Job: 0, Core: 1, Start: 0, End: 15},
		{Job: 3, Core: 1, Start: 50, End: 60},
	}, root.Table.Slices)
}

func TestASplitJobPaysOverheadTwice(t *testing.T) {
	root, err := Root(t.Context(), parse(t, `{period: 100us, cores: 2, tdp: 1W, overhead: 1us, tasks: [
	  {name: a, criticality: low, wcet: 19us, power: 500mW, core: 0},
	  {name: b, criticality: low, wcet: 9us, power: 900mW, core: 0},
	  {name: c, criticality: low, wcet: 25us, power: 200mW, core: 1}]}`))
	require.NoError(t, err)
	assert.Equal(t, []treefmt.Slice{{Job: 2, Core: 1, Start: 0, End: 20}, {Job: 2, Core: 1, Start: 30, End: 37}}, root.Table.Slices[2:])
}

func TestTheLongestUnstartedJobIsDroppedWithItsSuccessors(t *testing.T) {
	got := replay(t, `{period: 20ms, cores: 1, tasks: [
	  {name: hc, criticality: high, wcet: 8ms, wcet_high: 12ms, power: 1W},
	  {name: short, criticality: low, wcet: 4ms, power: 1W},
	  {name: long, criticality: low, wcet: 6ms, power: 1W},
	  {name: next, criticality: low, wcet: 1ms, power: 1W, after: [long]}]}`, "overrun:hc")
	assert.Equal(t, []string{"long", "next"}, got.Dropped)
}

func TestARejectionNamesItsScenario(t *testing.T) {
	_, err := Plan(t.Context(), parse(t, strings.Replace(chain, "18ms", "17ms", 1)), roomy)
	rejection, ok := errors.AsType[*plan.Unschedulable](err)
	require.True(t, ok, err)
	assert.Equal(t, "overrun:t1/1,fault:t1/1", rejection.Scenario)
	assert.False(t, rejection.Proved)

	_, err = Plan(t.Context(), parse(t, strings.Replace(chain, "18ms", "8ms", 1)), roomy)
	assert.ErrorContains(t, err, "scenario none", "the root drops nothing")
}

func TestPlanStopsAtMaxSize(t *testing.T) {
	sys := parse(t, chain)
	tables, err := Plan(t.Context(), sys, roomy)
	require.NoError(t, err)
	file, err := treefmt.Encode(sys, Strategy, tables)
	require.NoError(t, err)

	_, err = Plan(t.Context(), sys, plan.Options{MaxSize: int64(len(file))})
	require.NoError(t, err)
	_, err = Plan(t.Context(), sys, plan.Options{MaxSize: int64(len(file)) - 1})
	assert.Equal(t, &plan.TooLarge{Tables: 14, Size: int64(len(file))}, err)

	p := gen.Defaults()
	p.Tasks, p.Load, p.Edges = 2000, 0.2, 0.01
	sys, err = gen.System(p)
	require.NoError(t, err)
	_, err = Plan(t.Context(), sys, roomy)
	tooLarge, ok := errors.AsType[*plan.TooLarge](err)
	require.True(t, ok, err)
	assert.Less(t, tooLarge.Tables, 1000)
}

func TestPlanCanBeCancelled(t *testing.T) {
	sys, err := gen.System(gen.Defaults())
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err = Plan(ctx, sys, plan.Options{MaxSize: plan.DefaultMaxSize, Progress: func(plan.Progress) { cancel() }})
	assert.ErrorIs(t, err, context.Canceled)
}

func BenchmarkPlan(b *testing.B) {
	p := gen.Defaults()
	p.Faults, p.Load = 2, 0.3
	sys, err := gen.System(p)
	require.NoError(b, err)
	for b.Loop() {
		tables, err := Plan(b.Context(), sys, plan.Options{MaxSize: treefmt.MaxSize})
		require.NoError(b, err)
		b.ReportMetric(float64(len(tables)), "tables")
	}
}

func TestAStartedAttemptKeepsItsPlace(t *testing.T) {
	got := replay(t, `{period: 100us, cores: 2, faults: 1, tasks: [
	  {name: running, criticality: low, wcet: 20us, power: 100mW, core: 0},
	  {name: faulty, criticality: low, wcet: 5us, power: 100mW, core: 1},
	  {name: hungry, criticality: low, wcet: 10us, power: 900mW, core: 0, release: 1us}]}`, "fault:faulty")
	last := got.Slices[len(got.Slices)-1]
	assert.Equal(t, "hungry", last.Task)
	assert.EqualValues(t, 20, last.Start)
}
