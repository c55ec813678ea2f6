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
)

const (
	farewell  = 500 * time.Millisecond // for a worker to end by itself when the daemon hangs up
	lastRites = 5 * time.Second        // for a killed process to be gone
)

func (c *Crew) enlist(g *group) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.groups[g] = struct{}{}
}

func (c *Crew) enlisted() []*group {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Collect(maps.Keys(c.groups))
}

// startReaper sweeps whenever a child ends or the bell rings, until stop is called.
func (c *Crew) startReaper() (stop func()) {
	// A killed group's orphans come to this process, which can then tell when the last is gone.
	_ = sys.AdoptOrphans()
	_ = sys.IgnoreChildStops()
	ctx, cancel := context.WithCancel(context.Background())
	wake := make(chan os.Signal, 1)
	signal.Notify(wake, syscall.SIGCHLD)
	var running sync.WaitGroup
	running.Go(func() {
		for c.bell.Wait(time.Hour); ctx.Err() == nil; c.bell.Wait(time.Hour) {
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
				c.mend()
				c.findLittered()
			case <-wake:
				c.mend()
				c.sweep()
			}
		}
	})
	return func() {
		signal.Stop(wake)
		cancel()
		c.bell.Ring()
		running.Wait()
	}
}

func (c *Crew) sweep() {
	for _, g := range c.enlisted() {
		if !g.retired.Load() && !g.dead.Load() && sys.Exited(g.pid) {
			// A child may hold descriptor 3 open, and so hide the death from the dispatcher.
			g.kill()
			g.dead.Store(true)
		}
		for i := range g.task.spares {
			if g.dead.Load() && g.task.spares[i].CompareAndSwap(g, nil) {
				g.retired.Store(true)
				g.task.short.Store(true)
			}
		}
		if g.retired.Load() {
			c.reap(g)
		}
	}
	for id := range c.tasks {
		c.tasks[id].bulk.sweep()
		if c.mustered.Load() && c.tasks[id].short.Swap(false) {
			c.tasks[id].want()
		}
	}
}

// reap frees a killed group if all its processes have ended.
func (c *Crew) reap(g *group) {
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-g.pid, &status, syscall.WNOHANG, nil)
		if err != nil {
			break
		}
		if pid == 0 {
			return
		}
		if pid == g.pid && status != 0 && (status.Signal() != syscall.SIGKILL || g.dead.Load()) {
			c.deaths.Printf("warning: task %s: its resident process %s", g.task.recipe.Name, ending(status))
		}
	}
	g.tether.Cut()
	if !g.dismissed {
		g.link.Close()
	}
	g.outFolder.Close()
	_ = os.RemoveAll(g.outDir)
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.groups, g)
}

// Close ends every process. The dispatcher must have finished with the crew.
func (c *Crew) Close() {
	c.stopKeepers()
	c.stopReaper()
	c.keeping.Wait()
	groups := c.enlisted()
	for _, g := range groups {
		c.dismiss(g)
	}
	await(farewell, func() bool {
		return !slices.ContainsFunc(groups, func(g *group) bool { return !sys.Exited(g.pid) })
	})
	for _, g := range groups {
		if !g.retired.Swap(true) {
			g.kill()
		}
	}
	if !await(lastRites, func() bool { c.sweep(); return len(c.enlisted()) == 0 }) {
		c.Log.Printf("warning: %d killed process groups have not ended: they are stuck in the kernel", len(c.enlisted()))
	}
	for id := range c.tasks {
		c.tasks[id].bulk.close()
		if output := c.tasks[id].output; output != nil {
			output.Close()
		}
	}
	_ = c.null.Close()
	c.dispatcher.births.Close()
	c.bell.Close()
}

// dismiss hangs up on an idle group and lets it run, so that a worker can flush its files.
func (c *Crew) dismiss(g *group) {
	if g.retired.Load() {
		return
	}
	g.demote(c.keepers, &c.sideCPUs)
	g.link.Close()
	g.dismissed = true
	g.resume()
}

func await(limit time.Duration, done func() bool) bool {
	for deadline := time.Now().Add(limit); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
