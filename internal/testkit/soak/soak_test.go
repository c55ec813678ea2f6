package soak

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/supervisor/control"
	"mcrt/internal/testkit/rig"
)

var periods = flag.Uint64("periods", 0, "soak for this many short periods, and not for a few long ones")

// The short form shares its machine with other tests, so it has more time for each job.
const (
	shortPeriods = 160
	shortUnit    = 3 * time.Millisecond
	longUnit     = 500 * time.Microsecond
)

// A miss is the host's only if the sentinels lost this many units in its period: half of the least budget.
const excuseUnits = 2

var (
	criticalJobs = []string{"sense", "control", "act"}
	injections   = []string{"fault:sense", "fault:control,overrun:control", "fault:act", "fault:log", "overrun:sense", "overrun:log"}
)

func TestSoak(t *testing.T) {
	count, unit := uint64(shortPeriods), shortUnit
	if *periods > 0 {
		count, unit = *periods, longUnit
	}
	s := start(t, unit)

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var clients sync.WaitGroup
	var polls, injected int
	samples := map[string][]int{}
	clients.Go(func() {
		polls = repeat(ctx, 10*time.Millisecond, func() {
			_, err := s.client.Status(t.Context())
			assert.NoError(t, err)
		})
	})
	clients.Go(func() {
		injected = repeat(ctx, s.period, func() {
			_, err := s.client.Inject(t.Context(), injections[rand.IntN(len(injections))])
			assert.NoError(t, err)
		})
	})
	clients.Go(func() { repeat(ctx, 50*time.Millisecond, func() { s.pester(t) }) })
	clients.Go(func() {
		repeat(ctx, time.Duration(count)*s.period/100, func() {
			for _, g := range gauges {
				samples[g.name] = append(samples[g.name], g.read(s.PID))
			}
		})
	})
	campaign := control.Campaign{Periods: count, FaultRate: 0.2, OverrunRate: 0.2, Seed: 1, MaxFaults: new(1)}
	report, err := s.client.Campaign(ctx, campaign, func(*control.Report) {})
	stop()
	clients.Wait()
	require.NoError(t, err)
	peak, withKeepers := ofBoth(rig.StatusField, "VmHWM")(s.PID), ofAll(rig.StatusField, "VmHWM")(s.PID)
	h := s.finish(t)

	t.Logf("%d periods: %d faults, %d switches to HI mode, QoS %.3f; %d injections and %d polls by other clients",
		report.Periods, report.Faults, report.Overruns, report.QoS, injected, polls)
	assert.Greater(t, report.InjectedFaults, count/4)
	assert.Greater(t, report.Overruns, count/10)
	h.judgeMisses(t, excuseUnits*unit, criticalJobs)
	for _, g := range gauges {
		early, middle, late := quarter(samples[g.name], 2), quarter(samples[g.name], 3), quarter(samples[g.name], 4)
		t.Logf("%s: medians of %d, %d and %d in the last three quarters", g.name, early, middle, late)
		assert.Positive(t, early)
		// A leak grows in every quarter. One step is none: the heap keeps the size that one late collection gave it.
		assert.LessOrEqual(t, min(middle-early, late-middle), g.drift/2, "%s: %v", g.name, samples[g.name])
	}
	t.Logf("peak %s: %d, and %d with the keepers", memory, peak, withKeepers)
	assert.Less(t, peak*1024, 25_000_000)
}

// repeat calls f, with a pause after each call, until ctx ends. It returns the number of calls.
func repeat(ctx context.Context, pause time.Duration, f func()) (calls int) {
	for ; ctx.Err() == nil; time.Sleep(pause) {
		f()
		calls++
	}
	return calls
}

// judgeMisses fails the test for an HC miss or a skipped period that no stall of the host explains.
func (h history) judgeMisses(t *testing.T, excuse time.Duration, criticalJobs []string) {
	var hosts, own, told, excusable int
	var ownLateness time.Duration
	for i, p := range h.periods {
		misses, from := 0, p.Start
		for _, job := range p.Failed {
			if slices.Contains(criticalJobs, job) {
				misses++
			}
		}
		need := excuse
		if i > 0 {
			from = h.periods[i-1].Start + p.Length
		}
		if skipped := int((p.Start - from + p.Length/2) / p.Length); skipped > 0 {
			misses += skipped * len(criticalJobs)
			need = max(need, time.Duration(skipped)*p.Length/4) // a period is skipped when half of it has passed
		}
		stalled := h.stalls.during(from, p.Start+p.Length)
		if stalled == 0 {
			ownLateness = max(ownLateness, p.Late)
		}
		if stalled >= need {
			excusable++
			hosts += misses
		} else if misses > 0 {
			if own, told = own+misses, told+1; told <= 20 {
				t.Logf("period %d: %d HC misses (failed: %v; %v idle before it; %v late), though the host stalled for only %v; the sentinels' delays: %v",
					p.Number, misses, p.Failed, p.Start-from, p.Late, stalled, h.stalls.delays(from, p.Start+p.Length))
				t.Logf("%s", regexp.MustCompile(fmt.Sprintf(`(?m)^\w+: period (%d|%d): .*\n`, p.Number-1, p.Number)).FindAllString(h.Stderr, 20))
				for _, line := range h.Periods[min(max(i-1, 0), len(h.Periods)):min(i+1, len(h.Periods))] { // to tell one slow job from a slow machine
					t.Logf("the slices of period %d: %v", line.Period, line.Slices)
				}
			}
		}
	}
	t.Logf("HC misses: %d of mcrt's own doing, %d while the host stalled", own, hosts)
	t.Logf("the host stalled for %v or more in %d of %d periods, at longest for %v", excuse, excusable, len(h.periods), h.stalls.longest())
	t.Logf("the dispatcher was at worst %dus late, and %v in a period without any stall", h.Summary.WorstLateUS, ownLateness)
	assert.Zero(t, own, "HC misses of mcrt's own doing")
	assert.EqualValues(t, h.Summary.HCMisses, hosts+own, "the trace and the daemon's count must agree")
	if *periods > 0 {
		assert.Less(t, excusable, len(h.periods)/10, "this host stalls too often for the soak to show much")
	}
}
