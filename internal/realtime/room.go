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
	// RoomPerTask is what an HC task needs besides its output's bytes: the rest of a page, and a spare's folder.
	RoomPerTask = 8 << 10
	// FilesPerTask likewise: an output, its links, and that folder.
	FilesPerTask = 8
)

// watchRoom keeps LC tasks from filling the data folder. It looks no sooner than they could have.
// When HC outputs might not fit, it has the reserve given up, and LC jobs are shed until the supervisor has that back.
func (x *executor) watchRoom(now sys.Instant) {
	if !x.Supply.GuardRoom || now < x.roomUntil {
		return
	}
	room, need := x.processes.room, int64(0)
	for id := range x.processes.all {
		if t := &x.processes.all[id]; t.critical && !t.sealed && t.program != treefmt.BuiltinLoad {
			need += int64(t.largest) + RoomPerTask
		}
	}
	room.Need.Store(need)
	free := x.Supply.Reserve.Room()
	left := min(time.Duration((free.Bytes-need)>>10)*timePerKiB, time.Duration(free.Files-FilesPerTask*int64(len(x.tasks)))*timePerFile)
	if x.roomUntil = now.Add(min(left, longestSleep)); left >= 0 || !room.Reserve.CompareAndSwap(ReserveHeld, ReserveWanted) {
		return
	}
	for id := range x.tasks {
		if t := &x.processes.all[id]; !t.critical && t.busy {
			t.signal(syscall.SIGKILL, true) // only this ends a write that is under way
			x.abandon(x.tasks[id].holder)
			t.Discard()
		}
	}
	Call{Slot: ReserveSlot}.send(x.Supply.HCKeeper)
	x.emit(Event{Kind: NoRoom, At: now, Job: x.lastLC})
}

func (x *executor) shortOfRoom() bool {
	return x.Supply.GuardRoom && x.processes.room.Reserve.Load() != ReserveHeld
}
