package process

import (
	"sync/atomic"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
)

// rememberedThreads is the size of the largest group whose census is kept from one slice to the next.
const rememberedThreads = 32

// group is one resident process with all its threads and descendants.
//
// Its keeper owns it until it is a spare, then the dispatcher, and once retired the reaper. Nothing
// is reaped before then, so whoever owns it can be sure that its id is not another's.
type group struct {
	task      *Task
	pid       int
	link      sys.FD
	tether    sys.Tether
	outDir    string
	outFolder sys.FD
	out       sys.Path
	dead      atomic.Bool // its leader has ended
	retired   atomic.Bool // it has been killed, and nobody uses it
	crowded   atomic.Bool // a census has found more than maxZombies members
	littered  atomic.Bool // and that many are zombies
	dismissed bool        // its link is closed

	cpu     int
	members []sys.Member
	counted int // the id given out last when members was taken
	counts  int // how often it has been taken since then
}

// roster finds a group's threads. It belongs to one goroutine at a time.
type roster struct {
	census *sys.Census
	births sys.Births
}

// threads lists the group's threads, from memory if none can have been born. One census is not
// enough for that, since a thread gets its id a moment before it shows in /proc.
func (g *group) threads(r roster) (members []sys.Member, whole bool) {
	last := r.births.Last()
	if last == 0 || last != g.counted {
		g.counted, g.counts = last, 0
	}
	if g.counts >= 2 {
		return g.members, true
	}
	members, whole = r.census.Take(g.pid)
	if len(members) <= cap(g.members) {
		g.members = append(g.members[:0], members...)
		g.counts++
	} else if len(members) > maxZombies {
		g.crowded.Store(true)
	}
	return members, whole
}

// stop halts every thread, and lists them.
//
// The kernel hands a process's SIGSTOP to one thread, which then stops the others. Under SCHED_FIFO
// that one may wait for ever behind a busy sibling, so each gets a signal of its own.
func (g *group) stop(r roster) (members []sys.Member, whole bool) {
	g.suspend()
	members, whole = g.threads(r)
	for _, m := range members {
		if m.TID != m.PID {
			_ = sys.SignalThread(m.PID, m.TID, syscall.SIGSTOP)
		}
	}
	return members, whole
}

func (g *group) suspend() { _ = sys.SignalGroup(g.pid, syscall.SIGSTOP) }

func (g *group) resume() { _ = sys.SignalGroup(g.pid, syscall.SIGCONT) }

// pin confines a stopped group to one CPU.
func (g *group) pin(r roster, cpu int) {
	mask := sys.MaskOf(cpu)
	members, _ := g.threads(r)
	for _, m := range members {
		_ = sys.SetAffinity(m.TID, &mask)
	}
	g.cpu = cpu
}

// demote takes the group out of the real-time class and off the task's CPU. Freeing a large
// process's memory takes long, and must not come out of the next job's slice.
func (g *group) demote(r roster, cpus *sys.CPUMask) {
	members, _ := g.threads(r)
	for _, m := range members {
		_ = sys.SetFIFO(m.TID, 0)
		_ = sys.SetAffinity(m.TID, cpus)
	}
}

func (g *group) kill() { _ = sys.SignalGroup(g.pid, syscall.SIGKILL) }

// cpuTime is the processor time of the members' processes.
func cpuTime(members []sys.Member) (sum time.Duration) {
	for _, m := range members {
		if m.TID == m.PID {
			sum += sys.CPUTimeOf(m.PID)
		}
	}
	return sum
}
