package realtime

import (
	"syscall"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	// How fast a file system in memory can be filled: what fallocate and open reach on a server, rounded up.
	timePerKiB, timePerFile = 100 * time.Nanosecond, 500 * time.Nanosecond
	// shortestLook bounds how often the dispatcher wakes for this. The reserve makes up for what is written in between.
	shortestLook = time.Millisecond
	// roomPerTask is what an HC task needs besides its output's bytes: the rest of a page, and a spare's folder.
	roomPerTask = 8 << 10
	// FilesPerTask likewise: an output, its links, and that folder.
	FilesPerTask = 8
)

// watchRoom keeps LC tasks from filling the data folder. It looks no sooner than they could have.
// When HC outputs might not fit, it has the reserve given up, and LC jobs are shed until the supervisor has that back.
func (x *executor) watchRoom(now sys.Instant) {
	room, free := x.processes.room, x.Supply.Reserve.Room()
	need := x.sumOverHC((*Task).need)
	room.Need.Store(need)
	x.processes.free = free.Bytes
	spare := free.Bytes - max(need, x.Supply.LeastRoom)
	if spare < 0 {
		spare += x.sumOverHC((*Task).taken)
	}
	left := min(time.Duration(spare>>10)*timePerKiB, time.Duration(free.Files-x.Supply.LeastFiles-FilesPerTask*int64(len(x.tasks)))*timePerFile)
	if x.roomUntil = now.Add(min(left, longestSleep)); left >= 0 || !room.Reserve.CompareAndSwap(ReserveHeld, ReserveWanted) {
		return
	}
	for id := range x.tasks {
		if t := &x.processes.all[id]; !t.critical && t.busy && (!t.background || t.current.Order().State() == Running) {
			t.signal(syscall.SIGKILL, true) // only this ends a write that is under way
			x.abandon(x.tasks[id].holder)
			t.Discard()
		}
	}
	Call{Slot: ReserveSlot}.send(x.Supply.HCKeeper)
	x.emit(&Event{Kind: NoRoom, At: now, Job: x.lastLC})
}

func (x *executor) shortOfRoom() bool {
	return x.Supply.GuardRoom && x.processes.room.Reserve.Load() != ReserveHeld
}

func (x *executor) sumOverHC(bytes func(*Task) int64) (sum int64) {
	for id := range x.processes.all {
		if t := &x.processes.all[id]; t.critical && t.program != treefmt.BuiltinLoad {
			sum += bytes(t)
		}
	}
	return sum
}

// need is the room for the task's next output.
func (t *Task) need() int64 { return int64(max(t.largest, t.attempted)) + roomPerTask }

// taken is the room that the task has for that already, or is about to get back.
func (t *Task) taken() (bytes int64) {
	if t.busy || t.sealed {
		if file, err := t.current.out.OpenRegular(); err == nil {
			bytes = file.Size()
			file.Close()
		}
	}
	return min(bytes+int64(t.flags.Unfreed.Load())*t.need(), t.need())
}

// awaitsReserve reports whether an HC attempt must wait for the reserve to be freed.
func (t *Task) awaitsReserve() bool {
	if t.tasks.room.Reserve.Load() != ReserveWanted {
		return false
	}
	return !t.warm || t.writes && t.need() > t.tasks.free
}
