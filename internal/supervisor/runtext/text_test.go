package runtext

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/realtime"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

var setup = &supervisor.Setup{CPUs: []int{2, 3}, Priority: 80, System: &treefmt.System{
	Name: "uav", Tasks: []treefmt.Task{{Name: "nav"}, {Name: "log"}}, Jobs: []treefmt.Job{{Task: 0}, {Task: 1}},
}}

var eventful = supervisor.Period{
	Setup: setup, Number: 3, Mode: treefmt.Hi, Finish: 90 * time.Millisecond, Late: 7 * time.Millisecond, HostLate: 6 * time.Millisecond,
	Slices:   []supervisor.Slice{{Slice: timeline.Slice{Job: timeline.Job{Task: "nav"}, Attempt: 1, Core: 1, Start: 30, End: 50_000}}},
	Switches: []supervisor.Switch{{Switch: timeline.Switch{Kind: scenario.Overrun, Job: timeline.Job{Task: "nav"}, At: 50_000}, Cause: realtime.InjectedOverrun}},
	Dropped:  []treefmt.JobID{1}, Missed: []treefmt.JobID{0},
}

func TestTextFoldsQuietPeriods(t *testing.T) {
	var out strings.Builder
	text := Text{Out: &out}
	for _, p := range []supervisor.Period{{Setup: setup, Number: 1}, {Setup: setup, Number: 2}, eventful, {Setup: setup, Number: 4}} {
		require.NoError(t, text.Period(&p))
	}
	require.NoError(t, text.Flush())
	assert.Equal(t, `uav: 2 tasks every 0s on CPU 2-3, SCHED_FIFO 80

  period  mode  HC      what happened
     1-2  LO    ok      quiet
       3  HI    MISSED  overrun of nav at 50.0ms (injected): switch to HI mode
                        dropped: log
                        missed: nav
                        the host was up to 6.0ms late
       4  LO    ok      quiet
`, out.String())
}

func TestJSONLine(t *testing.T) {
	var out strings.Builder
	require.NoError(t, JSON{Out: &out}.Period(&eventful))
	assert.JSONEq(t, `{"period":3,"finish_us":90000,"dropped":["log"],"failed":["nav"],"late_us":7000,
		"switches":[{"kind":"overrun","task":"nav","at_us":50000}],
		"slices":[{"task":"nav","attempt":1,"core":1,"start_us":30,"end_us":50000}]}`, out.String())
}
