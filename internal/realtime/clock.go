package realtime

import (
	"time"

	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	longestSleep = 100 * time.Millisecond // so that progress shows, and the supervisor is heard
	spareWait    = time.Millisecond       // between looks for a process that was not ready
	loadPatience = time.Second            // the least for which a starved built-in load is awaited
	finishWithin = 2 * time.Second        // a stop lets the period finish if it ends this soon
)

// instant is when a planned instant of this period comes.
func (x *executor) instant(at treefmt.Micros) sys.Instant { return x.origin.Add(at.Duration()) }

// SleepUntil is the loop's clock.
func (x *executor) SleepUntil(at treefmt.Micros) {
	if !x.sleep(x.instant(at), nil, x.instant(x.system.Period)) {
		x.halted = true
		x.loop.Halt()
		return
	}
	x.noteLateness(at)
	x.takeMarks()
	if !x.shedding && x.run.Shed.Load() {
		x.shedding = true
		for job := range x.jobs {
			x.machine.Drop(treefmt.JobID(job))
		}
	}
}

// sleep takes answers as they come, until the given instant or until the awaited attempt has answered.
// If the run is to stop it gives up and reports false, unless work is under way that ends soon: by workEnd, if not 0.
func (x *executor) sleep(until sys.Instant, awaited *attempt, workEnd sys.Instant) bool {
	for now := sys.Now(); ; {
		if x.run.Stop.Load() && (workEnd == 0 || workEnd.Sub(now) > finishWithin) {
			return false
		}
		if now >= until || awaited != nil && awaited.answered {
			x.woke = now
			return true
		}
		if now.Sub(x.looked) >= longestSleep {
			x.processes.Receive()
			x.takePendingSignals()
			x.looked = now
		}
		target := min(until, now.Add(x.watch()))
		ready := x.alarm.Wait(now, target, x.watched)
		now = sys.Now()
		x.run.Progress.Add(1)
		x.takeMarks()
		if overslept := now.Sub(target); overslept > x.Tolerance {
			// What held this thread may have held the tasks too, and for as long again before it was due.
			for _, core := range x.watchedCores {
				x.cores[core].lost += 2 * overslept
			}
		}
		if ready {
			x.takeAnswers(now)
			now = sys.Now()
		}
	}
}

// watch lists the attempts that are running, and returns how long it may be until the next look.
func (x *executor) watch() time.Duration {
	x.watched, x.watchedCores = x.watched[:0], x.watchedCores[:0]
	longest := longestSleep
	for core := range x.cores {
		s := &x.cores[core]
		if s.waiting && !x.wake(core) {
			longest = spareWait
		}
		if s.running {
			x.watched, x.watchedCores = append(x.watched, x.task(s.job).Watch()), append(x.watchedCores, core)
		}
	}
	x.saturated = x.saturated || len(x.watched) >= len(x.Supply.SideCPUs)
	return longest
}

func (x *executor) takeAnswers(now sys.Instant) {
	for i, core := range x.watchedCores {
		if x.watched[i].Ready() {
			x.poll(core, now)
		}
	}
}

func (x *executor) noteLateness(at treefmt.Micros) {
	late := x.woke.Sub(x.instant(at))
	if late > x.Tolerance && late > x.behind {
		x.emit(Event{Kind: Late, At: x.woke, Took: late})
	}
	x.behind, x.worst = late, max(x.worst, late)
}

func (x *executor) noteWorst(late time.Duration) {
	if int64(late) > x.run.WorstLate.Load() {
		x.run.WorstLate.Store(int64(late))
	}
}

// repay lets an unfinished slice that the host has cut short run on, until it has had its planned
// length or answers. So a stall shows as lateness, and not as the task's own overrun. The table's
// row stays the same meanwhile, so order and power are as planned.
func (x *executor) repay(core int) {
	s, now := &x.cores[core], x.machine.Now()
	task, planned := x.system.TaskOf(s.job), (now - s.since).Duration()
	owed := min(planned, planned-x.woke.Sub(s.began)+s.lost)
	if x.atCheck(s.job) && task.Program == treefmt.BuiltinLoad && len(task.Check) == 0 {
		// It needs less than its budget, so only the host can have kept it from finishing.
		owed = max(3*task.WCET.Duration(), loadPatience)
	}
	if owed <= x.Tolerance || x.withheld(s.job) && x.atCheck(s.job) {
		return
	}
	until := x.woke.Add(owed)
	if !task.Critical {
		until = min(until, x.instant(now).Add(x.slack()))
	}
	x.sleep(until, &x.jobs[s.job].attempt, x.woke)
	x.noteLateness(now)
	x.takeMarks()
}

func (x *executor) atCheck(job treefmt.JobID) bool {
	frame := x.machine.Frame()
	return frame.Check == job && frame.At == x.machine.Now()
}

// slack is how far the rest of the table can slip before an HC job or the next period is late.
func (x *executor) slack() time.Duration {
	slack, tree := x.system.Period.Duration(), x.tree
	for frame := x.machine.Frame(); ; frame = tree.Next(frame) {
		if job := frame.Check; job != treefmt.NoJob && x.system.TaskOf(job).Critical && x.machine.Status(job) == dispatcher.Pending {
			slack = min(slack, x.system.Jobs[job].Deadline.Duration()-frame.At.Duration())
		}
		if frame.Last() {
			return min(slack, x.system.Period.Duration()-frame.At.Duration())
		}
	}
}
