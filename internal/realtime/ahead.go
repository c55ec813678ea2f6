package realtime

import (
	"time"

	"mcrt/dispatcher"
	"mcrt/treefmt"
)

// farthestLook is the most frames that one look ahead reads: some microseconds' worth, however long the period.
const farthestLook = 512

// frameAfter follows a rejoin too. It is nil at the period's end.
func (x *executor) frameAfter(frame *treefmt.Frame) *treefmt.Frame {
	switch {
	case frame.Rejoins():
		return x.tree.Follow(frame.Fault)
	case frame.Last():
		return nil
	}
	return x.tree.Next(frame)
}

// leeway is how far the rest of the table can surely slip before an HC job or the next period is late.
func (x *executor) leeway() time.Duration {
	leeway, frame := x.system.Period.Duration(), x.machine.Frame()
	for range farthestLook {
		if job := frame.Check; job != treefmt.NoJob && x.system.TaskOf(job).Critical && x.machine.Status(job) == dispatcher.Pending {
			leeway = min(leeway, x.system.Jobs[job].Deadline.Duration()-frame.At.Duration())
		}
		next := x.frameAfter(frame)
		if next == nil {
			return min(leeway, x.system.Period.Duration()-frame.At.Duration())
		}
		frame = next
	}
	return min(leeway, frame.At.Duration()-x.machine.Now().Duration())
}

// mayComplete reports false if the LC job cannot be a guest, and the period has no slice ahead that it can join.
func (x *executor) mayComplete(job treefmt.JobID) bool {
	if x.mayVisit[job] {
		return x.machine.Status(job) == dispatcher.Pending
	}
	from, work, frame := max(x.machine.Now(), x.thawsAt), x.machine.Work(job), x.machine.Frame()
	for range farthestLook {
		if frame == nil || frame.At >= x.system.Jobs[job].Deadline || x.machine.Status(job) != dispatcher.Pending {
			return false
		}
		from = max(from, frame.At)
		for core, row := 0, x.tree.Row(frame); core < len(x.cores); core++ {
			if grant := row.Grant(core); grant.Job == job && from-work <= grant.LastCall {
				return true
			}
		}
		frame = x.frameAfter(frame)
	}
	return true
}
