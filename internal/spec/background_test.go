package spec

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/treefmt"
)

const withBackground = `period: 100ms
cores: 2
slack: All
tdp: 1W
tasks:
  - {name: encode, criticality: Background, power: 500mW, core: 1, reads: [film], command: [./encode], memory: 64MiB, stop_timeout: 5s}
  - {name: sense, criticality: high, wcet: 10ms, power: 500mW}
  - {name: film, criticality: low, wcet: 10ms, power: 500mW, after: [sense]}
`

func TestBackgroundTasksHaveNoJobs(t *testing.T) {
	sys, err := Parse("f", []byte(withBackground))
	require.NoError(t, err)
	assert.Equal(t, treefmt.AllSlack, sys.Slack)
	assert.Len(t, sys.Jobs, 2)
	assert.Equal(t, []treefmt.TaskID{0}, sys.Tasks[1].After)
	assert.Equal(t, []treefmt.Task{{
		Name: "encode", Background: true, Power: 500, Core: 1, Reads: []treefmt.TaskID{1}, Program: treefmt.Command, Argv: []string{"./encode"}, Memory: 64 << 20, StopTimeout: 5e6,
	}}, sys.Background)
	requireRoundTrip(t, sys)
}

func TestMistakesInSlackAndBackgroundTasks(t *testing.T) {
	many := ""
	for i := range treefmt.MaxBackground {
		many += fmt.Sprintf("  - {name: b%d, criticality: background, power: 1mW}\n", i)
	}
	for _, c := range [][3]string{
		{"All", "yes", `f:3: slack: unknown value "yes"; write none, low or all`},
		{"slack: All", "", `f:6: task "encode": a background task runs in idle time, which only slack gives out; add slack: low`},
		{"core: 1", "wcet: 1ms", `f:6: wcet means nothing for a background task`},
		{"core: 1", "uses: [db]", `f:6: uses means nothing for a background task`},
		{"core: 1", "core: 2", `f:6: task "encode": there is no core 2`},
		{"command", "worker", `f:6: a background task gets no requests, so it cannot be a worker; write command`},
		{"reads", "after", `f:6: a background task has no jobs, so it cannot wait for others; write reads`},
		{"after: [sense]", "after: [encode]", `f:8: after: "encode" is a background task, which has no jobs and no output`},
		{"500mW, core", "2W, core", `f:6: task "encode": it could never run: its power (2000mW)`},
		{"power: 500mW, core", "core", `f:6: task "encode" has no power`},
		{"name: film", "name: encode", `f:8: the task name "encode" is repeated (first on line 6)`},
		{"name: encode", "name: a/b", `f:6: task "a/b": a name cannot have`},
		{"low, wcet: 10ms", "low", `f:8: a task needs the key "wcet"`},
		{"[sense]}\n", "[sense]}\n" + many, `f:40: task "b31": there are over 32 background tasks`},
		{withBackground, "{period: 1s, cores: 1, slack: low, tasks: [{name: a, criticality: background}]}", "f:1: the system has only background tasks"},
	} {
		_, err := Parse("f", []byte(strings.Replace(withBackground, c[0], c[1], 1)))
		assert.ErrorContains(t, err, c[2])
	}
}

func TestTheOrderOfGuests(t *testing.T) {
	const system = `{period: 100ms, cores: 2, slack: %s, tasks: [
		{name: long, criticality: low, wcet: 9ms}, {name: short, criticality: low, wcet: 2ms, uses: [disk]},
		{name: lone, criticality: high, wcet: 5ms}, {name: head, criticality: high, wcet: 1ms}, {name: tail, criticality: high, wcet: 6ms, after: [head]},
		{name: feeder, criticality: low, wcet: 5ms}, {name: urgent, criticality: low, wcet: 3ms, after: [feeder], deadline: 30ms},
		{name: owner, criticality: high, wcet: 1ms, uses: [bus]}, {name: sharer, criticality: low, wcet: 1ms, uses: [bus]}]}`
	for slack, want := range map[string]string{"none": "", "low": "feeder urgent short long", "all": "feeder urgent head tail lone short long"} {
		sys, err := Parse("f", fmt.Appendf(nil, system, slack))
		require.NoError(t, err)
		var names []string
		for _, job := range sys.Guests {
			names = append(names, sys.JobName(job))
		}
		assert.Equal(t, want, strings.Join(names, " "))
	}
}
