package sim_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

const chain = `
period: 72ms
cores: 1
faults: 1
recovery: 2ms
mode_switch: 3ms
overhead: 1ms
tasks:
  - {name: a, criticality: high, wcet: 9ms, wcet_high: 14ms}
  - {name: b, criticality: high, wcet: 4ms, after: [a]}
  - {name: c, criticality: low, wcet: 4ms, after: [b]}
  - {name: d, criticality: low, wcet: 4ms, after: [c], retry: false}`

func replay(t *testing.T, tree *treefmt.Tree, text string) *timeline.Timeline {
	t.Helper()
	events, err := scenario.Parse(tree.System, text)
	require.NoError(t, err)
	return sim.New(tree).Run(events, 1)
}

func planned(t *testing.T, text string) *treefmt.Tree {
	t.Helper()
	sys, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(t, err)
	return verifytest.Plan(t, sys, plan.Plan)
}

func summary(period *timeline.Timeline) string {
	var ran []string
	for _, s := range period.Slices {
		ran = append(ran, fmt.Sprintf("%s/%d %d-%d", s.Task, s.Attempt, s.Start/1000, s.End/1000))
	}
	return fmt.Sprintf("%s; %d switches, dropped %v, failed %v", strings.Join(ran, ", "), len(period.Switches), period.Dropped, period.Failed)
}

func TestEachEventHasItsAnswer(t *testing.T) {
	tree := planned(t, chain)
	for text, want := range map[string]string{
		"none":              "a/1 0-10, b/1 10-15, c/1 15-20, d/1 20-25; 0 switches, dropped [], failed []",
		"fault:a":           "a/1 0-10, a/2 12-22, b/1 22-27, c/1 27-32, d/1 32-37; 1 switches, dropped [], failed []",
		"overrun:a":         "a/1 0-10, a/1 13-19, b/1 19-24, c/1 24-29, d/1 29-34; 1 switches, dropped [], failed []",
		"overrun:b":         "a/1 0-10, b/1 10-15, c/1 15-20, d/1 20-25; 0 switches, dropped [], failed []",
		"overrun:c":         "a/1 0-10, b/1 10-15, c/1 15-20; 0 switches, dropped [c d], failed []",
		"fault:d":           "a/1 0-10, b/1 10-15, c/1 15-20, d/1 20-25; 0 switches, dropped [d], failed []",
		"fault:a,fault:a/2": "a/1 0-10, a/2 12-22; 1 switches, dropped [], failed [a b c d]",
		"fault:a,fault:c":   "a/1 0-10, a/2 12-22, b/1 22-27, c/1 27-32; 1 switches, dropped [], failed [c d]",
		"fault:a@2":         "a/1 0-10, b/1 10-15, c/1 15-20, d/1 20-25; 0 switches, dropped [], failed []",
	} {
		assert.Equal(t, want, summary(replay(t, tree, text)), text)
	}
	assert.Equal(t, timeline.Counts{HCMisses: 2, LCFailed: 2}, replay(t, tree, "fault:a,fault:a/2").Counts)
}

// In the shared table, early is past its last call, and late is within it.
func TestASharedTableRunsOnlyTheLCJobsThatItCanComplete(t *testing.T) {
	sys, err := spec.Parse("test.yaml", []byte(`{period: 40us, cores: 2, faults: 1, tasks: [
  {name: a, criticality: high, wcet: 10us}, {name: early, criticality: low, wcet: 10us, retry: false}, {name: late, criticality: low, wcet: 10us, retry: false}]}`))
	require.NoError(t, err)
	tree := verifytest.Prove(t, sys, []treefmt.Table{{
		Faults: 1,
		Slices: []treefmt.Slice{{Job: 0, End: 10}, {Job: 1, Start: 10, End: 20}, {Job: 2, Core: 1, Start: 6, End: 16}},
		Checks: []treefmt.Check{{Job: 0, At: 10, Fault: 1}, {Job: 1, At: 20}, {Job: 2, At: 16}},
	}, {
		Slices: []treefmt.Slice{{Job: 0, Start: 30, End: 40}, {Job: 1, Start: 9, End: 19}, {Job: 2, Core: 1, Start: 8, End: 18}},
		Checks: []treefmt.Check{{Job: 0, At: 40}, {Job: 1, At: 19}, {Job: 2, At: 18}},
	}})
	line, err := json.Marshal(replay(t, tree, "fault:a"))
	require.NoError(t, err)
	assert.JSONEq(t, `{"finish_us":40,"dropped":["early"],"failed":[],"switches":[{"kind":"fault","task":"a","at_us":10}],"slices":[
		{"task":"a","attempt":1,"core":0,"start_us":0,"end_us":10},{"task":"late","attempt":1,"core":1,"start_us":6,"end_us":10},
		{"task":"late","attempt":1,"core":1,"start_us":10,"end_us":16},{"task":"a","attempt":2,"core":0,"start_us":30,"end_us":40}]}`, string(line))
}

func TestSeveralRatesNameTheirJobs(t *testing.T) {
	tree := planned(t, `{period: 20ms, cores: 1, tasks: [{name: fast, criticality: low, wcet: 1ms, period: 10ms}]}`)
	period := replay(t, tree, "overrun:fast#1")
	assert.Equal(t, []string{"fast#1"}, period.Dropped)
	assert.Equal(t, timeline.Slice{Job: timeline.Job{ID: 1, Task: "fast", Number: 2}, Attempt: 1, Start: 10000, End: 11000}, period.Slices[1])
}

func TestTheChartShowsSlicesAndSwitches(t *testing.T) {
	tree := planned(t, chain)
	var text strings.Builder
	replay(t, tree, "overrun:a,fault:b").WriteText(&text, tree.System, nil)
	assert.Contains(t, text.String(), `
core 0   |a========...|a====|b===...|b'==|c---|d---..............................
                   O             F
`)
	assert.Contains(t, text.String(), "switch   at 24ms: fault of b\n")
}
