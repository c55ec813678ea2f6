package keeper

import (
	"cmp"
	"slices"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
)

const (
	// quickestLook is about half the time in which the smallest process ends. Each look takes some 30 µs of the CPU on which it is ending.
	quickestLook = 250 * time.Microsecond
	// longestEnding is when a killed process is taken to be stuck in the kernel, and its task goes on without waiting.
	// A Cortex-A7 frees all of a board's memory in less.
	longestEnding = 2 * time.Second
	// killsAtOnce bounds the processes of an LC group that are ending at one time. Each takes the kernel's locks on the libraries
	// that it shares with HC tasks, and among hundreds that wait for a CPU, one that is owed a lock keeps it for milliseconds.
	killsAtOnce = 2
)

// kill ends a released group where that takes nothing from an HC job.
func (k *keeper) kill(g *group) {
	if g.killedAt != 0 || g.slot.Gone.Load() || g.slot.Order().State() != realtime.Released { // in this order: the supervisor clears the order first
		return
	}
	g.Suspend()
	members, _ := g.Threads(k.census)
	if leader := k.census.Stat(sys.Member{PID: g.PID, TID: g.PID}); leader.Exiting || leader.State == sys.Absent { // it may have begun to end in mid-count
		members, _ = k.census.Scan(g.Roots)
	}
	g.note(members)
	k.demote(g, members)
	g.dying, g.endsOn = append(g.dying[:0], members...), realtime.NoCPU
	k.followLoan(g)
	g.runnerLast = g.Awaited && g.isWorkerAndRunner()
	switch {
	case g.runnerLast:
		g.KillOne(g.PID)
	case !g.Awaited && len(g.processes) > killsAtOnce:
		g.unkilled = len(g.processes)
	default:
		g.Kill()
	}
	g.killedAt, k.ending = sys.Now(), append(k.ending, g)
}

func (g *group) isWorkerAndRunner() bool {
	return len(g.processes) == 2 && slices.Contains(g.processes, g.PID) && slices.Contains(g.processes, g.Runner)
}

// killMore kills the last of the group's processes that have yet to end, and with the first of them any that were not listed.
func (k *keeper) killMore(g *group) {
	for ; g.unkilled > max(len(g.processes)-killsAtOnce, 0); g.unkilled-- {
		if g.killedAt = sys.Now(); g.unkilled == 1 {
			g.Kill()
		} else if g.unkilled <= len(g.processes) {
			g.KillOne(g.processes[g.unkilled-1])
		}
	}
}

// killOversized ends a group that has too many threads. Of an LC group it kills only the leader and its runner: the dispatcher then releases it, and the rest end by turns.
func (k *keeper) killOversized(g *group, members []sys.Member) {
	g.Suspend()
	if k.demote(g, members); k.Critical {
		g.Kill()
	} else {
		g.KillOne(g.PID)
		g.KillOne(cmp.Or(g.Runner, g.PID))
	}
}

func (k *keeper) demote(g *group, members []sys.Member) {
	switch {
	case g.Awaited && (len(g.processes) == 1 || g.isWorkerAndRunner()): // neither reaps the other
		g.Demote(members, k.AwaitedPriority, &k.cpus)
	case g.Awaited:
		g.Demote(members, 0, &k.cpus)
	default:
		if len(members)-len(g.processes) > realtime.FewThreads {
			g.Yield() // they end all at once, and would crowd out the supervisor
		}
		g.Demote(members, 0, &k.cpus)
	}
}

// followLoan moves an awaited group to the CPU that the dispatcher has lent it, or off it again. A mask of that one CPU is
// needed: under isolcpus the kernel leaves a thread on any CPU that its mask allows, however long it must wait there.
func (k *keeper) followLoan(g *group) {
	cpu := g.slot.EndOn.Load()
	if !g.Awaited || cpu == g.endsOn {
		return
	}
	mask := k.cpus
	if cpu != realtime.NoCPU {
		mask = sys.MaskOf(int(cpu))
	}
	g.endsOn = cpu
	_ = g.Pin(g.dying, &mask)
}

// nextLookAtEnding is an eighth of the time since the last kill away, so that a slow end costs few looks.
func (k *keeper) nextLookAtEnding(now sys.Instant) sys.Instant {
	pause := time.Hour
	for _, g := range k.ending {
		pause = min(pause, max(now.Sub(g.killedAt)/8, quickestLook))
	}
	return now.Add(pause)
}

// lookAtEnding tells the dispatcher and the supervisor of the groups that have gone.
func (k *keeper) lookAtEnding() {
	k.ending = slices.DeleteFunc(k.ending, func(g *group) bool {
		for len(g.processes) > 0 && k.hasEnded(g, g.processes[len(g.processes)-1]) {
			g.processes = g.processes[:len(g.processes)-1]
		}
		if k.killMore(g); len(g.processes) > 0 && sys.Now().Sub(g.killedAt) < longestEnding {
			k.followLoan(g)
			return false
		}
		if g.runnerLast {
			g.Demote(slices.DeleteFunc(g.dying, func(m sys.Member) bool { return m.PID != g.Runner }), 0, &k.cpus)
		}
		g.Kill() // the runner, and those behind one that is stuck
		g.PID = 0
		g.slot.Gone.Store(true)
		realtime.SendFlagged(k.Socket)
		k.Bell.Ring()
		return true
	})
}

// hasEnded reports whether a process has let go of its files, or its id is another's by now.
//
// A runner holds nothing that a spare needs, and takes longer to end than a small worker. So it need only have stopped,
// which shows that it is not writing to the slot that the spare will be lent.
func (k *keeper) hasEnded(g *group, pid int) bool {
	stat := k.census.Stat(sys.Member{PID: pid, TID: pid})
	return stat.Group != g.PID || stat.HasLetGo() || g.runnerLast && pid == g.Runner && stat.State == sys.Halt
}
