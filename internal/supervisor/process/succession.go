package process

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
	"mcrt/treefmt"
)

// This file has a new tree's tasks wait for the workers of the last that they replace.

// shortPeriod is one in which the few milliseconds of a worker's orderly end are likely to cost jobs.
const shortPeriod treefmt.Micros = 20e3

// replaces reports whether a task may need what a worker of the last tree holds:
// it has that one's name, or may be that one under a new name.
func (t *task) replaces(old *task) bool {
	if !old.awaited || t.Program == treefmt.BuiltinLoad {
		return false
	}
	_, kept := t.pool.names[old.Name]
	_, known := old.pool.names[t.Name]
	return t.Name == old.Name || !kept && !known
}

// Await has the pool's tasks wait for those of the last tree's workers that they replace. It comes before the hand-over.
func (p *Pool) Await(last *Pool) {
	for id := range last.tasks {
		old := &last.tasks[id]
		old.awaited = old.Program == treefmt.Worker && (p.System.Period >= shortPeriod || old.mayHold())
	}
	for id := range p.tasks {
		for old := range last.tasks {
			if t := &p.tasks[id]; t.replaces(&last.tasks[old]) {
				t.flags.Awaits.Store(true)
				break
			}
		}
	}
}

// firstNeed is when an old worker must make way for an HC job: a quarter of its budget into that job's first slice.
// Only an HC worker that has a stop_timeout of its own is waited for at that cost.
func (p *Pool) firstNeed(old *task, origin sys.Instant) (due sys.Instant, awaited bool) {
	if p == nil || old.Critical && old.StopTimeout > 0 {
		return 0, false
	}
	for id := range p.tasks {
		if t := &p.tasks[id]; t.Critical && t.replaces(old) {
			if at := origin.Add((p.Starts[id].At + t.WCET/4).Duration()); !awaited || at < due {
				due, awaited = at, true
			}
		}
	}
	return due, awaited
}

// admit lets those tasks begin that await none of the leavers.
func (p *Pool) admit(leavers []leaver) {
	if p == nil {
		return
	}
	for id := range p.tasks {
		t := &p.tasks[id]
		if t.flags.Awaits.Load() && !slices.ContainsFunc(leavers, func(l leaver) bool { return t.replaces(l.task) }) {
			t.flags.Awaits.Store(false)
			realtime.SendFlagged(p.socket)
		}
	}
}

// mayHold reports whether the task's worker has a child or a descriptor of its own, and so perhaps a lock or a device.
func (t *task) mayHold() bool {
	t.pool.counting.Lock()
	defer t.pool.counting.Unlock()
	for slot := range t.slots {
		g := t.slots[slot].group.Load()
		if g == nil || g.flags().Order().State() == realtime.Parked {
			continue
		}
		members, _ := t.pool.census.Take(g.PID)
		if slices.ContainsFunc(members, func(m sys.Member) bool { return m.PID != g.PID }) || hasOwnDescriptors(g.PID) {
			return true
		}
	}
	return false
}

// hasOwnDescriptors overlooks the four that a worker is given, and those that a language's runtime opens.
func hasOwnDescriptors(pid int) bool {
	folder := fmt.Sprint("/proc/", pid, "/fd/")
	entries, err := os.ReadDir(folder)
	return err != nil || slices.ContainsFunc(entries, func(fd os.DirEntry) bool {
		target, _ := os.Readlink(folder + fd.Name())
		given := len(fd.Name()) == 1 && fd.Name() <= fmt.Sprint(linkFD)
		return !given && !strings.HasPrefix(target, "anon_inode:[event") && !strings.HasPrefix(target, "/sys/fs/cgroup/")
	})
}
