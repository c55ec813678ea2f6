package realtime

import (
	"time"

	"mcrt/internal/host/sys"
)

const (
	firstDelay  = 5 * time.Millisecond  // from the first dispatcher's turn to the first period
	lastIdle    = time.Second           // the longest wait for the last period to run out
	reportEvery = 10 * time.Millisecond // at most: to wake the supervisor costs a fifth as much as a slice
)

// awaitTurn takes processes as they come, until the supervisor or the last tree's dispatcher rings.
func (x *executor) awaitTurn() {
	watched := []sys.Watch{sys.WatchInput(x.Turn), sys.WatchInput(x.Supply.Socket)}
	for !x.Turn.Rung() {
		now := sys.Now()
		sys.Poll(now, now.Add(time.Hour), watched)
		if open := x.processes.Receive(); !open {
			watched = watched[:1] // or it would end every sleep at once
		}
	}
	if x.Generation == 0 {
		x.processes.Receive()
		x.origin = sys.Now().Add(firstDelay)
	} else {
		x.processes.carryOver()
	}
}

// runPeriods returns after the run's last period, at a stop, or once another dispatcher has the time grid.
func (x *executor) runPeriods() {
	x.used = sys.CPUTimeOf(0)
	defer x.report()
	for x.Periods == 0 || x.period < x.Periods {
		x.reset()
		if !x.awaitOrigin() {
			return
		}
		x.begin(x.rejoinGrid())
		if x.loop.Period(); x.halted {
			for id := range x.tasks {
				x.abandon(x.holderOf(id))
			}
			x.clearUp()
			return
		}
		x.retire(x.system.Period)
		x.clearUp()
		x.idle()
		x.tally()
		x.origin = x.origin.Add(x.system.Period.Duration())
		if x.origin.Sub(x.reported) > reportEvery {
			x.report()
		}
	}
	if x.origin.Sub(sys.Now()) <= lastIdle {
		x.sleep(x.origin, nil, 0, false)
	}
}

// report has the supervisor take the events so far.
func (x *executor) report() {
	before := x.used
	x.used, x.reported, x.unreported = sys.CPUTimeOf(0), x.roused, false
	x.run.CPUTime.Add(int64(x.used - before))
	x.Bell.Ring()
}

// awaitOrigin sleeps until the next period, and reports false if that is not this dispatcher's to run.
// It hands over as early in the idle time as it can, so that the successor begins on time.
func (x *executor) awaitOrigin() bool {
	for tried := !x.started; ; {
		begin := x.origin.Add(-x.injectionLead())
		if !tried && x.run.Successor.Load() {
			if tried = true; x.handOver() {
				return false
			}
		}
		until := begin
		if now := sys.Now(); until.Sub(now) > longestSleep*3/2 {
			until = now.Add(longestSleep)
		}
		if !x.sleep(until, nil, 0, until == begin) {
			return false
		}
		if x.woke >= begin {
			return true
		}
	}
}

// handOver leaves half of the idle time to the old workers' end and the successor's start.
func (x *executor) handOver() bool {
	now := sys.Now()
	if !x.processes.saveAll(now.Add(x.origin.Sub(now)/2), &x.run.Unsaved) || !x.run.Successor.Swap(false) {
		return false
	}
	x.processes.deliverAll()
	x.run.Orders.finished.Add(uint32(len(x.ordered)))
	x.run.handedOver[0].Store(int64(sys.Now()))
	x.run.handedOver[1].Store(int64(x.origin))
	x.Turn.Ring()
	return true
}

// rejoinGrid skips the periods of which more than half has passed, so that there is no burst to catch up.
func (x *executor) rejoinGrid() (skipped uint64) {
	period := x.system.Period.Duration()
	behind := x.woke.Sub(x.origin)
	if behind <= max(period/2, x.Tolerance) {
		return 0
	}
	count := (behind + period/2) / period
	x.origin = x.origin.Add(count * period)
	x.noteWorst(behind)
	missed := uint64(count) * uint64(x.criticalJobs)
	x.run.SkippedPeriods.Add(uint64(count))
	x.run.HCMisses.Add(missed)
	x.run.HCMissesLate.Add(missed)
	return uint64(count)
}

// reset prepares a period ahead of its start.
func (x *executor) reset() {
	x.machine.Reset()
	x.lateness = lateness{caused: min(x.caused, max(x.woke.Sub(x.origin), 0)), cause: x.cause} // as far as it reaches into this period
	x.thawsAt, x.criticalDone, x.shedding, x.counts = 0, 0, false, counts{}
	x.run.Mode.Store(uint32(x.machine.Mode()))
}

func (x *executor) begin(skipped uint64) {
	first := !x.started
	if x.started = true; first && x.Generation > 0 {
		for id := range x.tasks {
			x.run.Quarantined[id].Store(false)
		}
		x.run.Generation.Store(uint32(x.Generation))
		x.emit(&Event{Kind: Reloaded, At: x.woke})
	}
	x.takeMarks() // those of the idle time are too late
	x.period++
	x.emit(&Event{Kind: PeriodBegan, At: x.origin, Count: skipped})
	x.takeInjections()
	if first {
		x.Bell.Ring()
	}
}
