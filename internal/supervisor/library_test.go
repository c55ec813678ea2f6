package supervisor_test

import (
	"os"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

const pair = `
period: 700ms
cores: 1
faults: 1
tasks:
  - {name: high, criticality: high, wcet: 150ms, wcet_high: 200ms, worker: [./quick]}
  - {name: low, criticality: low, wcet: 150ms, after: [high], worker: [./quick]}
`

func TestOrdersTakeEffectAndNothingLeaks(t *testing.T) {
	s := newSoleScene(t)
	s.worker("quick", "echo ok >&3")
	tree := s.plan(pair)
	descriptors := func() int { entries, _ := os.ReadDir("/proc/self/fd"); return len(entries) }
	before := descriptors()
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())

	d, err := supervisor.New(supervisor.Config{Tree: tree})
	require.NoError(t, err)
	var mu sync.Mutex
	var states []supervisor.State
	d.OnState(func(state supervisor.State) { mu.Lock(); states = append(states, state); mu.Unlock() })
	periods := make(chan *supervisor.Period, 100)
	d.Observe(supervisor.Observer{Period: func(p *supervisor.Period) { periods <- p }})
	awaitPeriod := func(number uint64) *supervisor.Period {
		p := <-periods
		for p.Number < number {
			p = <-periods
		}
		return p
	}
	var summary supervisor.Summary
	var running sync.WaitGroup
	running.Go(func() { summary, err = d.Run(t.Context()) })

	awaitPeriod(1)
	past, _ := d.InjectText("fault:high@1")
	once, _ := d.InjectText("fault:high")
	d.Shed(true)
	_, taken := <-past
	assert.False(t, taken)
	number := <-once
	p := awaitPeriod(number)
	assert.Equal(t, []supervisor.Injection{{Job: 0, Attempt: 1, Period: number}}, p.Injected)
	assert.Len(t, p.Switches, 1)
	p = awaitPeriod(number + 1)
	assert.Empty(t, p.Switches)
	assert.Equal(t, []treefmt.JobID{1}, p.Dropped)
	assert.Len(t, d.Groups(), 4)
	assert.Positive(t, d.Progress())
	d.Stop("the test")
	running.Wait()

	require.NoError(t, err)
	assert.Equal(t, "the test", summary.Stopped)
	assert.Equal(t, []supervisor.State{supervisor.Ready, supervisor.Stopping}, states)
	assert.LessOrEqual(t, descriptors(), before+2) // the runtime's poller may have started
	assert.Empty(t, s.survivors())
}

func TestTheDispatcherNeverAllocates(t *testing.T) {
	s := newSoleScene(t)
	s.worker("quick", `[ $period = 2 ] && [ $attempt = 1 ] && sleep 600; echo >$MCRT_OUT; echo ok >&3`)
	d, err := supervisor.New(supervisor.Config{Tree: s.plan(pair), Periods: 3, Inject: "fault:high@1,fault:high/2@3,fault:high@3"})
	require.NoError(t, err)
	d.Observe(supervisor.Observer{Period: func(*supervisor.Period) { d.MarkFault(9); runtime.GC() }})
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	summary, err := d.Run(t.Context())
	require.NoError(t, err)
	require.GreaterOrEqual(t, summary.Faults, uint64(4))

	assert.Empty(t, allocationsUnder("supervisor.(*Daemon).runPeriods"))
	assert.NotEmpty(t, allocationsUnder("supervisor.(*Daemon).pump"), "the profile does see allocations")
}

func allocationsUnder(function string) (stacks []string) {
	runtime.GC()
	runtime.GC()
	count, _ := runtime.MemProfile(nil, true)
	records := make([]runtime.MemProfileRecord, 2*count)
	count, _ = runtime.MemProfile(records, true)
	for _, record := range records[:count] {
		var stack string
		for frames, more := runtime.CallersFrames(record.Stack()), true; more; {
			var frame runtime.Frame
			frame, more = frames.Next()
			stack += frame.Function + " "
		}
		if strings.Contains(stack, function) {
			stacks = append(stacks, stack)
		}
	}
	return stacks
}
