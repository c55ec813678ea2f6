package service

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

// stalled is a run of 10 periods whose dispatcher makes no more progress. Its slowest task may take a minute to end.
type stalled struct {
	summary supervisor.Summary
	states  []supervisor.State
}

func (stalled) Config() supervisor.Config     { return supervisor.Config{Periods: 10} }
func (s stalled) Summary() supervisor.Summary { return s.summary }

func (stalled) Setup() *supervisor.Setup {
	return &supervisor.Setup{System: &treefmt.System{Tasks: []treefmt.Task{{StopTimeout: 60e6}, {StopTimeout: 5e6}}}}
}

func (s stalled) OnState(notify func(supervisor.State)) {
	for _, state := range s.states {
		notify(state)
	}
}

func TestAWatchdogIsFedThroughAShutdownButNotForEver(t *testing.T) {
	const usual = time.Minute + shutdownMargin
	stopped := supervisor.Summary{Stopped: "SIGTERM"}
	for name, c := range map[string]struct {
		run    stalled
		fedFor time.Duration
	}{
		"a hang":                {stalled{summary: supervisor.Summary{Periods: 9}}, 0},
		"a lost dispatcher":     {stalled{summary: supervisor.Summary{Stopped: supervisor.StoppedByLoss}}, 0},
		"the last period":       {stalled{summary: supervisor.Summary{Periods: 10}}, usual},
		"a stop after a reload": {stalled{stopped, []supervisor.State{supervisor.Reloading, supervisor.Ready, supervisor.Stopping}}, usual},
		"a stop in a reload":    {stalled{stopped, []supervisor.State{supervisor.Reloading, supervisor.Stopping}}, usual + 10*time.Minute},
	} {
		synctest.Test(t, func(t *testing.T) {
			var feeds atomic.Int64
			signs := signsOfLife{progress: func() uint64 { return 1 }, shuttingDown: followShutdown(c.run).onTime}
			stop := startWatch(15*time.Second, signs, func() { feeds.Add(1) })
			time.Sleep(time.Hour)
			stop()
			assert.Equal(t, c.fedFor, time.Duration(feeds.Load())*longestBeat, name)
		})
	}
}
