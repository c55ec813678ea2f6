package supervisor

import (
	"os"
	"runtime"
	"time"

	"mcrt/internal/host/sys"
)

const (
	threadName = "mcrt-dispatch"
	headStart  = 5 * time.Millisecond // from the thread's start to the first period's
	lastIdle   = time.Second          // the longest wait for the last period to run out
)

// pace is the dispatcher's own state, which outlives a reload.
type pace struct {
	thread *sys.Thread
	period uint64
	origin sys.Instant
	woke   sys.Instant
}

// dispatch is the dispatcher's thread.
func (d *Daemon) dispatch() error {
	x := d.active.Load()
	runtime.LockOSThread()
	if sys.Gettid() == os.Getpid() {
		// The main thread's name and CPUs stand for the process's. While it is held here, the next try gets another.
		defer runtime.UnlockOSThread()
		ended := make(chan error)
		go func() { ended <- d.dispatch() }()
		return <-ended
	}
	sys.NameThread(threadName)
	x.pace = new(pace)
	thread, err := sys.RealTimeThread(x.DispatcherCPU, d.priority)
	if err != nil {
		return err
	}
	defer thread.Release()
	x.thread, x.origin = thread, sys.Now().Add(headStart)
	d.runPeriods(x)
	return nil
}

// runPeriods, and all that it calls, is raw: see sys.Thread.
func (d *Daemon) runPeriods(x *executor) {
	cpuBefore := sys.ThreadCPUTime()
	for d.config.Periods == 0 || x.period < d.config.Periods {
		x.reset()
		if !x.sleep(x.origin, nil, 0) {
			return
		}
		skipped := x.rejoinGrid()
		if next := d.offered.Swap(nil); next != nil {
			x = x.handOver(next)
		}
		x.begin(skipped)
		x.loop.Period()
		x.clearUp()
		if x.halted {
			return
		}
		x.tally()
		x.origin = x.origin.Add(x.System.Period.Duration())
		d.counters.dispatcherCPU.Store(int64(sys.ThreadCPUTime() - cpuBefore))
		d.bell.Ring()
	}
	if x.origin.Sub(sys.Now()) <= lastIdle {
		x.sleep(x.origin, nil, 0)
	}
}

// rejoinGrid skips the periods of which more than half has passed, so that there is no burst to catch up.
func (x *executor) rejoinGrid() (skipped uint64) {
	period := x.System.Period.Duration()
	behind := x.woke.Sub(x.origin)
	if behind <= max(period/2, x.Tolerance) {
		return 0
	}
	count := (behind + period/2) / period
	x.origin = x.origin.Add(count * period)
	x.noteWorst(behind)
	missed := uint64(count) * uint64(x.criticalJobs)
	x.counters.skippedPeriods.Add(uint64(count))
	x.counters.hcMisses.Add(missed)
	x.counters.hcMissesLate.Add(missed)
	return uint64(count)
}

// handOver gives the period that is about to begin to a new tree. x must not be touched afterwards.
func (x *executor) handOver(next *executor) *executor {
	next.pace = x.pace
	if next.DispatcherCPU != x.DispatcherCPU {
		mask := sys.MaskOf(next.DispatcherCPU)
		_ = sys.SetAffinity(0, &mask)
	}
	next.counters.reloads.Add(1)
	next.daemon.active.Store(next)
	next.emit(Event{Kind: Reloaded, At: next.woke})
	return next
}

// reset prepares a period ahead of its start.
func (x *executor) reset() {
	x.machine.Reset()
	clear(x.jobs)
	x.worst, x.behind, x.shedding = 0, 0, false
	x.daemon.mode.Store(uint32(x.machine.Mode()))
	x.enforceQuarantines()
}

func (x *executor) begin(skipped uint64) {
	x.takeMarks() // those of the idle time are too late
	x.period++
	x.emit(Event{Kind: PeriodBegan, At: x.origin, Count: skipped})
	x.takeInjections()
	if x.period == 1 {
		x.daemon.bell.Ring()
	}
}
