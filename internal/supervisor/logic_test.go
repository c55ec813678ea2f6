package supervisor

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

func TestTheRingKeepsOrderAndAccountsForEveryEvent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := ring{slots: make([]Event, 4)}
		r.added.Store(1<<32 - 3)
		r.read.Store(1<<32 - 3)
		var sent, received, last uint64
		take := func() bool {
			e, ok := r.take()
			if ok {
				require.Greater(t, e.Count, last)
				require.Equal(t, e.Count > last+1, e.afterLoss)
				last, received = e.Count, received+1
			}
			return ok
		}
		for _, add := range rapid.SliceOf(rapid.Bool()).Draw(t, "steps") {
			if add {
				sent++
				r.add(&Event{Count: sent})
			} else {
				take()
			}
		}
		for more := true; more; {
			more = take()
		}
		require.Equal(t, sent, received+r.lost.Load())
	})
}

func TestAPeriodThatLostEventsSaysSo(t *testing.T) {
	incomplete := map[uint64]bool{}
	r := recorder{deliver: func(p *Period) { incomplete[p.Number] = p.Incomplete }}
	for _, e := range []Event{
		{Period: 1, Kind: PeriodBegan}, // its end is lost
		{Period: 2, Kind: PeriodBegan, afterLoss: true}, {Period: 2, Kind: PeriodEnded},
		{Period: 3, Kind: PeriodBegan}, {Period: 3, Kind: PeriodEnded, afterLoss: true},
		{Period: 5, Kind: PeriodEnded, afterLoss: true},
	} {
		r.add(&Setup{System: &treefmt.System{}}, e)
	}
	assert.Equal(t, map[uint64]bool{1: true, 2: false, 3: true, 5: true}, incomplete)
}

func TestALatePeriodStartsOnTheOriginalGrid(t *testing.T) {
	const period = 100 * time.Millisecond
	rapid.Check(t, func(t *rapid.T) {
		woke := sys.Instant(rapid.Int64Range(0, int64(time.Minute)).Draw(t, "woke"))
		x := executor{Setup: &Setup{System: &treefmt.System{Period: 100_000}}, pace: &pace{woke: woke}, counters: new(counters), criticalJobs: 3}
		skipped := x.rejoinGrid()
		require.Equal(t, time.Duration(skipped)*period, x.origin.Sub(0))
		require.LessOrEqual(t, woke.Sub(x.origin).Abs(), period/2)
		require.Equal(t, 3*skipped, x.counters.hcMissesLate.Load())
	})
}

func TestRoomForTheOtherThreads(t *testing.T) {
	for _, c := range []struct {
		shared  int
		running []int
		want    sys.Room
	}{
		{0, []int{0, 1}, sys.OtherCPU},
		{2, nil, sys.OtherCPU},
		{2, []int{0}, sys.OtherCPU},
		{2, []int{1}, sys.OwnCPU},
		{2, []int{0, 1}, sys.NoCPU},
		{1, nil, sys.OtherCPU},
		{1, []int{0}, sys.NoCPU},
	} {
		x := executor{Setup: &Setup{CPUs: []int{4, 5}, DispatcherCPU: 4}, sharedCPUs: c.shared, watchedCores: c.running}
		assert.Equal(t, c.want, x.room(), "%+v", c)
	}
}

func TestQuarantineBacksOffAndIsCleared(t *testing.T) {
	var q quarantine
	var lengths []uint64
	for range 3200 {
		q.faulted = q.left.Load() == 0
		if length := q.periodEnded(false); length > 0 {
			lengths = append(lengths, length)
		}
	}
	assert.Equal(t, []uint64{4, 8, 16, 32, 64, 128, 256, 512, 1024, 1024, 1024}, lengths)
	for q.left.Load() > 0 {
		q.periodEnded(false)
	}
	assert.True(t, q.onProbation())
	q.periodEnded(true)
	assert.False(t, q.onProbation())
}
