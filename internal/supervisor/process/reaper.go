package process

import (
	"context"
	"maps"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
)

const (
	exitGrace = 500 * time.Millisecond // for a worker to end by itself when the daemon hangs up
	killWait  = 5 * time.Second        // for a killed process to be gone
)

func (p *Pool) register(g *group) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.groups[g] = struct{}{}
}

func (p *Pool) unreaped() []*group {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Collect(maps.Keys(p.groups))
}

// startReaper sweeps whenever a child ends or the bell rings, until stop is called.
func (p *Pool) startReaper() (stop func()) {
	// A killed group's orphans come to this process, which can then tell when the last is gone.
	_ = sys.AdoptOrphans()
	_ = sys.IgnoreChildStops()
	ctx, cancel := context.WithCancel(context.Background())
	wake := make(chan os.Signal, 1)
	signal.Notify(wake, syscall.SIGCHLD)
	var running sync.WaitGroup
	running.Go(func() {
		for p.bell.Wait(time.Hour); ctx.Err() == nil; p.bell.Wait(time.Hour) {
			select {
			case wake <- syscall.SIGCHLD:
			default:
			}
		}
	})
	running.Go(func() {
		for rounds := time.Tick(roundEvery); ; {
			select {
			case <-ctx.Done():
				return
			case <-rounds:
				p.restoreFolders()
				p.findZombies()
			case <-wake:
				p.restoreFolders()
				p.sweep()
			}
		}
	})
	return func() {
		signal.Stop(wake)
		cancel()
		p.bell.Ring()
		running.Wait()
	}
}

// sweep takes back what the dispatcher has released, and tells it of the groups that have ended by themselves.
func (p *Pool) sweep() {
	for id := range p.tasks {
		t := &p.tasks[id]
		t.takeBack()
		if p.started.Load() && t.short.Swap(false) {
			t.refill()
		}
	}
	for _, g := range p.unreaped() {
		if g.retired.Load() {
			p.reap(g)
			continue
		}
		if !g.dead.Load() && sys.Exited(g.PID) && !g.task.flags.Released[g.slot].Load() {
			// A child may hold descriptor 3 open, and so hide the death from the dispatcher.
			g.Kill()
			g.dead.Store(true)
		}
		if g.dead.Load() && p.open.Err() == nil && g.offered.Swap(false) {
			_ = g.notify(realtime.Ended)
		}
	}
}

// takeBack retires the task's released groups, and frees as many large outputs as it has sent.
func (t *task) takeBack() {
	for slot := range t.slots {
		if t.flags.Released[slot].Swap(false) {
			t.slots[slot].Swap(nil).retired.Store(true)
			t.short.Store(true)
		}
	}
	for range t.flags.Unfreed.Load() {
		_, passed, _ := t.pool.socket.Receive(make([]byte, 1))
		passed[0].Close()
		t.flags.Unfreed.Add(-1)
	}
}

// reap frees a killed group if all its processes have ended.
func (p *Pool) reap(g *group) {
	for {
		pid, status, err := wait(-g.PID, syscall.WNOHANG)
		if err != nil {
			break
		}
		if pid == 0 {
			return
		}
		if pid == g.PID && status != 0 && (status.Signal() != syscall.SIGKILL || g.dead.Load() && p.open.Err() == nil) {
			p.deaths.Printf("warning: task %s: its resident process %s", g.task.recipe.Name, ending(status))
		}
	}
	g.tether.Cut()
	g.link.Close()
	_ = os.RemoveAll(g.outDir)
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.groups, g)
}

// Close ends every process. The dispatcher must have finished with the pool.
func (p *Pool) Close() {
	p.closing()
	p.stopReaper()
	p.refills.Wait()
	p.sweep()
	groups := p.unreaped()
	for _, g := range groups {
		p.dismiss(g)
	}
	await(exitGrace, func() bool {
		return !slices.ContainsFunc(groups, func(g *group) bool { return !sys.Exited(g.PID) })
	})
	for _, g := range groups {
		if !g.retired.Swap(true) {
			g.Kill()
		}
	}
	if !await(killWait, func() bool { p.sweep(); return len(p.unreaped()) == 0 }) {
		p.Log.Printf("warning: %d killed process groups have not ended: they are stuck in the kernel", len(p.unreaped()))
	}
	for id := range p.tasks {
		p.tasks[id].output.Close()
	}
	for _, fd := range []sys.FD{p.socket, p.Supply.Socket, p.Supply.Flags} {
		fd.Close()
	}
	_ = p.null.Close()
	p.flags.Close()
	p.census.Close()
	p.bell.Close()
}

// dismiss hangs up on an idle group and lets it run, so that a worker can flush its files.
func (p *Pool) dismiss(g *group) {
	if g.retired.Load() {
		return
	}
	side := sys.MaskOf(p.SideCPUs...)
	g.Demote(p.census, &side)
	g.link.HangUp()
	g.Resume()
}

func await(limit time.Duration, done func() bool) bool {
	for deadline := time.Now().Add(limit); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
