package sys

import (
	"runtime"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// rememberedThreads is the size of the largest group whose census is kept from one use to the next.
const rememberedThreads = 32

// Group is a process group: its leader, with all its threads and descendants. Its methods are raw.
// The leader must stay unreaped for as long as the Group is used, or else its id could be another's.
type Group struct {
	Roots
	Owner int // its user, if that is another than this process's

	members [rememberedThreads]Member
	size    int
	counted int // the id given out last when members was taken
	counts  int // how often in a row it has been the same since then
}

// Threads lists the group's threads, from memory if none can have been born. One census is not
// enough for that: a thread gets its id a moment before it shows in /proc, and one that ends can hide others. Two must agree.
func (g *Group) Threads(c *Census) (members []Member, whole bool) {
	last := c.births.last()
	if last == 0 || last != g.counted {
		g.counted, g.counts = last, 0
	}
	if g.counts >= 2 {
		return g.members[:g.size], true
	}
	if members, whole = c.Take(g.Roots); len(members) <= len(g.members) {
		if !slices.Equal(members, g.members[:g.size]) {
			g.counts = 0
		}
		g.size = copy(g.members[:], members)
		g.counts++
	}
	return members, whole
}

// SignalGroup sends a signal to every process of a group. It is raw.
func SignalGroup(pgid int, signal unix.Signal) { _ = unix.Kill(-pgid, signal) }

// Suspend stops the group. In a real-time class, a process with several threads may also need [Member.Suspend].
func (g *Group) Suspend() { SignalGroup(g.PID, unix.SIGSTOP) }

// Resume lets the group run.
func (g *Group) Resume() { SignalGroup(g.PID, unix.SIGCONT) }

// Kill ends the group.
func (g *Group) Kill() { SignalGroup(g.PID, unix.SIGKILL) }

// KillOne ends a process if it is of the group.
func (g *Group) KillOne(pid int) {
	if inGroup(pid, g.PID) {
		_ = unix.Kill(pid, unix.SIGKILL)
	}
}

// Suspend has this very thread stop its process. The kernel hands a process's SIGSTOP to one
// thread, which then stops the others; in a real-time class that one may have to wait for the turns of busy siblings.
func (m Member) Suspend() { _ = unix.Tgkill(m.PID, m.TID, unix.SIGSTOP) }

// SuspendFirst is Suspend for a sleeping thread of the given real-time priority, and puts it ahead of its busy siblings:
// a thread whose priority is lowered goes to the head of its queue (Linux 3.14).
func (m Member) SuspendFirst(priority int) {
	m.Suspend()
	_ = SetRoundRobin(m.TID, priority+1)
	_ = SetRoundRobin(m.TID, priority)
}

// Yield gives the group's threads the least share of the normal class.
func (g *Group) Yield() { setNiceness(unix.PRIO_PGRP, g.PID, nicest) }

// Pin confines those of the group's threads that have not ended to some CPUs, and returns the last one's error.
func (g *Group) Pin(members []Member, cpus *CPUMask) (err error) {
	for _, m := range members {
		if !inGroup(m.TID, g.PID) {
			continue
		}
		if err = SetAffinity(m.TID, cpus); err == unix.EPERM && g.Owner != 0 { //nolint:errorlint // a bare errno
			err = setAffinityAs(g.Owner, m.TID, cpus)
		}
	}
	return err
}

// setAffinityAs is for a root without CAP_SYS_NICE, which may move only the threads of the user that it acts as.
func setAffinityAs(uid, tid int, cpus *CPUMask) error {
	const unchanged = ^uintptr(0)
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if _, _, errno := syscall.RawSyscall(setUsers, unchanged, uintptr(uid), unchanged); errno != 0 {
		return errno
	}
	err := SetAffinity(tid, cpus)
	_, _, _ = syscall.RawSyscall(setUsers, unchanged, 0, unchanged)
	return err
}

// Demote gives a stopped group's threads a lower priority, or with 0 the normal class, and other CPUs.
// Freeing a large process's memory takes long, and must not come out of the next job's slice.
//
// A group of several processes must also leave the real-time class before it is killed. Each thread that ends clears away what
// has been looked at of its folder in /proc, and may be switched out half way. A parent that reaps the process then
// spins in the kernel until that thread has finished, which at one priority on one CPU is never (seen on Linux 6.18).
func (g *Group) Demote(members []Member, priority int, cpus *CPUMask) {
	for _, m := range members {
		_ = SetFIFO(m.TID, priority)
	}
	_ = g.Pin(members, cpus)
}

// CountOwn counts the threads that are not the runner's.
func (g *Group) CountOwn(members []Member) (count int) {
	for _, m := range members {
		if m.PID != g.Runner {
			count++
		}
	}
	return count
}
