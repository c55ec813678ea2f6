package sys

import (
	"time"

	"golang.org/x/sys/unix"
)

// RememberedThreads is the size of the largest group whose census is kept from one use to the next.
const RememberedThreads = 32

// Group is a process group: its leader, with all its threads and descendants. Its methods are raw.
// The leader must stay unreaped for as long as the Group is used, or else its id could be another's.
type Group struct {
	PID int

	members [RememberedThreads]Member
	size    int
	counted int // the id given out last when members was taken
	counts  int // how often it has been taken since then
}

// Threads lists the group's threads, from memory if none can have been born. One census is not
// enough for that, since a thread gets its id a moment before it shows in /proc.
func (g *Group) Threads(c *Census) (members []Member, whole bool) {
	last := c.births.last()
	if last == 0 || last != g.counted {
		g.counted, g.counts = last, 0
	}
	if g.counts >= 2 {
		return g.members[:g.size], true
	}
	if members, whole = c.Take(g.PID); len(members) <= len(g.members) {
		g.size = copy(g.members[:], members)
		g.counts++
	}
	return members, whole
}

// Stop halts every thread, and lists them.
//
// The kernel hands a process's SIGSTOP to one thread, which then stops the others. Under SCHED_FIFO
// that one may wait for ever behind a busy sibling, so each gets a signal of its own.
func (g *Group) Stop(c *Census) (members []Member, whole bool) {
	g.Suspend()
	members, whole = g.Threads(c)
	for _, m := range members {
		if m.TID != m.PID {
			_ = unix.Tgkill(m.PID, m.TID, unix.SIGSTOP)
		}
	}
	return members, whole
}

// Suspend is Stop for a group whose threads are idle or of the normal class.
func (g *Group) Suspend() { _ = unix.Kill(-g.PID, unix.SIGSTOP) }

// Resume lets the group run.
func (g *Group) Resume() { _ = unix.Kill(-g.PID, unix.SIGCONT) }

// Kill ends the group.
func (g *Group) Kill() { _ = unix.Kill(-g.PID, unix.SIGKILL) }

// Pin confines a stopped group to one CPU.
func (g *Group) Pin(c *Census, cpu int) {
	mask := MaskOf(cpu)
	members, _ := g.Threads(c)
	for _, m := range members {
		_ = SetAffinity(m.TID, &mask)
	}
}

// Demote takes the group out of the real-time class and onto other CPUs. Freeing a large
// process's memory takes long, and must not come out of the next job's slice.
func (g *Group) Demote(c *Census, cpus *CPUMask) {
	members, _ := g.Threads(c)
	for _, m := range members {
		_ = SetFIFO(m.TID, 0)
		_ = SetAffinity(m.TID, cpus)
	}
}

// CPUTime is the processor time of the members' processes. It is raw.
func CPUTime(members []Member) (sum time.Duration) {
	for _, m := range members {
		if m.TID == m.PID {
			sum += CPUTimeOf(m.PID)
		}
	}
	return sum
}
