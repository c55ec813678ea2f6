package sim_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
)

// story lists a period's slices in milliseconds, as "a 0-9", with a ~ for a guest's.
func story(period *timeline.Timeline) string {
	var parts []string
	for _, s := range period.Slices {
		mark := map[bool]string{true: "~"}[s.Guest]
		parts = append(parts, fmt.Sprintf("%s%s%s %d-%d", mark, s.Name(), strings.Repeat("'", s.Attempt-1), s.Start/1e3, s.End/1e3))
	}
	return strings.Join(parts, ", ")
}

func TestSlackSavesTheDronesLastJob(t *testing.T) {
	text, err := os.ReadFile("../../../examples/uav.yaml")
	require.NoError(t, err)
	const events = "overrun:navigate,fault:navigate"
	period := replay(t, planned(t, string(text)), events)
	assert.Empty(t, period.Dropped)
	assert.LessOrEqual(t, period.Finish, timeline.Micros(266e3))
	assert.Equal(t, []string{"share"}, replay(t, planned(t, strings.Replace(string(text), "slack: all", "", 1)), events).Dropped)
}

func TestWhoMayUseIdleTime(t *testing.T) {
	const system = `{period: 100ms, cores: 1, faults: 1, recovery: 2ms, overhead: 1ms, slack: %s, tasks: [
		{name: a, criticality: high, wcet: 9ms}, {name: b, criticality: high, wcet: 9ms, wcet_high: 12ms, after: [a]},
		{name: c, criticality: low, wcet: 9ms, after: [b]}%s]}`
	const background = ", {name: x, criticality: background}, {name: y, criticality: background}"
	for _, c := range []struct {
		slack, more, events, want string
		finish                    timeline.Micros
	}{
		{"none", "", "none", "a 0-4, b 10-14, c 20-24", 30},
		{"low", "", "none", "a 0-4, b 10-14, ~c 14-18", 18},
		{"all", "", "none", "a 0-4, ~b 4-8, ~c 8-12", 12},
		{"all", "", "overrun:b", "a 0-4, ~b 4-10, b 10-18, ~c 18-20, c 20-23", 23},
		{"all", "", "fault:b", "a 0-4, ~b 4-8, b' 22-26, ~c 26-30", 30},
		{"all", "", "fault:c,fault:c/2", "a 0-4, ~b 4-8, ~c 8-12, ~c' 14-18, c'' 20-24", 24},
		{"all", "", "overrun:c", "a 0-4, ~b 4-8, ~c 8-18", 8},
		{"low", background, "none", "a 0-4, ~x 4-10, b 10-14, ~c 14-18, ~y 18-100", 18},
	} {
		tree := planned(t, fmt.Sprintf(system, c.slack, c.more))
		events, err := scenario.Parse(tree.System, c.events)
		require.NoError(t, err)
		simulator := sim.NewWithLengths(tree, sim.Share(33.34))
		for range 2 { // one replay leaves nothing to the next
			period := simulator.Run(events, 1)
			assert.Equal(t, c.want, story(period), "%+v", c)
			assert.Equal(t, c.finish*1e3, period.Finish, "%+v", c)
		}
	}
}
