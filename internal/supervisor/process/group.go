package process

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/limits"
	"mcrt/internal/supervisor/roster"
)

// group is one resident process with all its threads and descendants.
//
// Whoever starts it owns it until it is offered, then the dispatcher, and once retired the reaper.
// Nothing is reaped before then, so whoever owns it can be sure that its id is not another's.
type group struct {
	sys.Group  // its list of threads is under the pool's counting
	task       *task
	slot       int
	limits     *limits.Copy
	entry      roster.Entry
	edition    uint32
	link       sys.FD      // the dispatcher's
	workerLink sys.FD      // the one that a runner has taken over, or -1
	tether     sys.Tether  // the second end goes to the dispatcher, and is -1 from then on
	folder     folder      // or "" for a task that has no program
	maps       bool        // it is a worker that maps its values
	offered    atomic.Bool // and the dispatcher has not been told of its end
	dead       atomic.Bool // its leader has ended
	retired    atomic.Bool // it has been killed, and nobody uses it
	reaped     atomic.Bool
	unwanted   atomic.Bool // the dispatcher has been asked to replace it
}

func (g *group) flags() *realtime.Slot { return &g.task.flags.Slots[g.slot] }

// offer gives a ready group to the dispatcher. From then on, the end of either process kills it.
func (g *group) offer() error {
	theirs := g.tether[1]
	g.tether[1] = -1
	defer theirs.Close()
	g.task.slots[g.slot].group.Store(g)
	g.lend()
	g.flags().Give(realtime.Parked, 0)
	if err := g.notify(realtime.Offered, g.link, theirs); err != nil {
		g.flags().Give(realtime.Unkept, 0)
		g.task.slots[g.slot].group.Store(nil)
		return fmt.Errorf("cannot pass it to the dispatcher: %w", err)
	}
	if g.offered.Store(true); g.dead.Load() {
		g.task.pool.bell.Ring()
	}
	return nil
}

// notify waits for room in the socket, and for the kernel's limit on descriptors in flight.
func (g *group) notify(news realtime.News, passed ...sys.FD) (err error) {
	p := g.task.pool
	message := realtime.Notice{News: news, Task: g.task.id, Slot: uint8(g.slot), PID: g.PID}.Append(nil)
	await(p.ReadyTimeout, func() bool {
		err = p.socket.Send(message, passed...)
		return !errors.Is(err, syscall.EAGAIN) && !errors.Is(err, syscall.ETOOMANYREFS) || p.open.Err() != nil
	})
	return err
}

// processesOf lists a group's processes but for a worker's runner, ended ones too. The group may be running.
func (p *Pool) processesOf(g *group) (pids []int) {
	p.counting.Lock()
	defer p.counting.Unlock()
	members, _ := p.census.Scan(g.Roots)
	for _, m := range members {
		if m.TID == m.PID && m.PID != g.Runner {
			pids = append(pids, m.PID)
		}
	}
	return pids
}

// ownDescriptors is what a process has open, but for a worker's link, log and values, and the descriptors of a language's runtime.
func ownDescriptors(pid int) (targets []string) {
	folder := fmt.Sprint("/proc/", pid, "/fd/")
	entries, err := os.ReadDir(folder)
	if err != nil {
		return []string{"unknown"}
	}
	for _, fd := range entries {
		target, _ := os.Readlink(folder + fd.Name())
		n, _ := strconv.Atoi(fd.Name())
		given := n == linkFD || n < linkFD && (target == os.DevNull || strings.HasPrefix(target, "pipe:"))
		if !given && !strings.Contains(target, "mcrt-shared") && !strings.HasPrefix(target, "anon_inode:[event") && !strings.HasPrefix(target, "/sys/fs/cgroup/") {
			targets = append(targets, target)
		}
	}
	return targets
}
