package baseline

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/internal/spec/gen"
	"mcrt/treefmt"
)

var planners = map[string]func(*treefmt.System) (Scheduler, bool){"Socci": Socci, "Medina": Medina, "Ranjbar": Ranjbar}

func parse(t *testing.T, text string) *treefmt.System {
	t.Helper()
	sys, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(t, err)
	return sys
}

// requireSound holds a record to the model, knowing nothing of the method.
func requireSound(t *testing.T, sys *treefmt.System, w period.World, r period.Record) {
	t.Helper()
	work, end := make([]timeline.Micros, len(w)), make([]timeline.Micros, len(w))
	for i, a := range r.Slices {
		require.Less(t, a.Start, a.End)
		work[a.ID] += ((a.End-a.Start)*timeline.Micros(14-a.Slowdown) + 13) / 14
		end[a.ID] = max(end[a.ID], a.End)
		for _, b := range r.Slices[:i] {
			if (a.Core == b.Core || a.ID == b.ID) && a.Start < b.End && b.Start < a.End {
				require.Fail(t, "overlap", "%+v and %+v", a, b)
			}
		}
	}
	done := func(job treefmt.JobID) bool { return work[job] >= w.Need(sys, job) }
	for _, s := range r.Slices {
		require.GreaterOrEqual(t, s.Start, timeline.Micros(sys.Jobs[s.ID].Release))
		for _, pred := range sys.Jobs[s.ID].After {
			require.True(t, done(pred) && end[pred] <= s.Start, "%+v starts before job %d ends", s, pred)
		}
	}
	unfinished := 0
	for id, job := range sys.Jobs {
		require.LessOrEqual(t, end[id], timeline.Micros(job.Deadline))
		if !done(treefmt.JobID(id)) {
			require.False(t, sys.Tasks[job.Task].Critical, "HC job %d is unfinished", id)
			unfinished++
		}
	}
	require.LessOrEqual(t, unfinished, r.Dropped)
}

func TestEveryReplayKeepsToTheModel(t *testing.T) {
	for name, plan := range planners {
		t.Run(name, func(t *testing.T) {
			accepted, r := 0, rand.New(rand.NewPCG(1, 0))
			for seed := range uint64(40) {
				p := gen.Defaults()
				p.Seed, p.Tasks, p.Cores, p.Load, p.Faults = seed, 20, 1+int(seed%5), 0.6+float64(seed)/100, 0
				sys, err := gen.System(p)
				require.NoError(t, err)
				sys.Jobs[3].Release, sys.Jobs[5].Deadline = 50_000, 800_000
				s, inTime := plan(sys)
				if !inTime {
					continue
				}
				accepted++
				quiet := period.Quiet(sys, r)
				require.Zero(t, s.Replay(quiet).Dropped)
				for _, w := range []period.World{quiet, period.WithEvents(sys, r, true), period.WithEvents(sys, r, true), period.WithEvents(sys, r, true)} {
					requireSound(t, sys, w, s.Replay(w))
				}
			}
			assert.Greater(t, accepted, 20)
		})
	}
}

func TestAnOverrunThatCannotFitIsRejected(t *testing.T) {
	sys := parse(t, `{period: 10us, cores: 1, mode_switch: 1us, tasks: [{name: a, criticality: high, wcet: 2us, wcet_high: 10us}]}`)
	for name, plan := range planners {
		_, inTime := plan(sys)
		assert.False(t, inTime, name)
	}
}

func TestSocciRaisesAnHCJobOnlyAsFarAsTheQuietPeriodAllows(t *testing.T) {
	g := newGraph(parse(t, `{period: 20us, cores: 1, tasks: [
	  {name: urgent, criticality: low, wcet: 2us, deadline: 3us},
	  {name: easy, criticality: low, wcet: 2us, deadline: 9us},
	  {name: hc, criticality: high, wcet: 4us, wcet_high: 8us}]}`))
	support := g.earliestDeadlineFirst(treefmt.Lo)
	assert.Equal(t, []treefmt.JobID{0, 1, 2}, support)
	assert.Equal(t, []treefmt.JobID{0, 2, 1}, g.raiseCritical(support))
}

func TestMedinaPromotesAnHCJobAtItsStartInTheHITable(t *testing.T) {
	sys := parse(t, `{period: 10us, cores: 1, tasks: [
	  {name: hc, criticality: high, wcet: 2us, wcet_high: 7us},
	  {name: lc, criticality: low, wcet: 8us}]}`)
	s, inTime := Medina(sys)
	require.True(t, inTime)
	lc, hc := period.NewSlice(1, 1, 0, 0, 3), period.NewSlice(0, 1, 0, 3, 5)
	assert.Equal(t, period.Record{Slices: []period.Slice{lc, hc, period.NewSlice(1, 1, 0, 5, 10)}}, s.Replay(period.World{{Share: 1}, {Share: 1}}))
	assert.Equal(t, period.Record{Slices: []period.Slice{lc, hc, period.NewSlice(0, 1, 0, 5, 10)}, Dropped: 1}, s.Replay(period.World{{Overruns: true}, {Share: 1}}))
}

func TestRanjbarLooksAheadForTheJobThatGainsMost(t *testing.T) {
	s, inTime := Ranjbar(parse(t, `{period: 1ms, cores: 1, tasks: [
	  {name: early, criticality: low, wcet: 200us, power: 500mW},
	  {name: frugal, criticality: low, wcet: 101us, power: 100mW},
	  {name: hungry, criticality: low, wcet: 100us, power: 900mW}]}`))
	require.True(t, inTime)
	assert.Equal(t, []period.Slice{
		period.NewSlice(0, 1, 0, 0, 100),
		period.NewSlice(1, 1, 0, 100, 201),
		{Slice: period.NewSlice(2, 1, 0, 201, 401).Slice, Slowdown: 7},
	}, s.Replay(period.World{{Share: 0.5}, {Share: 1}, {Share: 1}}).Slices)
}
