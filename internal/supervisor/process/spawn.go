package process

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
)

// launcherEnv makes a runner as small and as quiet as a Go process can be. Its children do not get it.
var launcherEnv = []string{"GOMAXPROCS=1", "GOGC=50", "GODEBUG=asyncpreemptoff=1"}

var outName = sys.PathOf("out")

// spawn starts a group, and returns it ready, stopped, pinned and at the tasks' priority.
// Until then it is of the normal class, so that starting it takes nothing from a slice.
func (t *Task) spawn(ctx context.Context) (*group, error) {
	c, recipe := t.crew, *t.recipe
	outDir, err := c.Store.outFolder(&recipe)
	if err != nil {
		return nil, err
	}
	g := &group{task: t, outDir: outDir, out: sys.PathOf(filepath.Join(outDir, outName.String())), members: make([]sys.Member, 0, rememberedThreads)}
	recipe.Env = recipe.environment(t.outlet.inbox, g.out.String())
	if g.outFolder, err = sys.PathOf(outDir).OpenFolder(); err != nil {
		return nil, errors.Join(err, os.Remove(outDir))
	}
	if err := g.fork(recipe.Env); err != nil {
		g.outFolder.Close()
		return nil, errors.Join(err, os.Remove(outDir))
	}
	if c.enlist(g); c.Priority > 0 {
		sys.Hurry(g.pid) // or else a busy machine uses spares up faster than they come
	}
	if err = g.greet(ctx, &recipe, c.ReadyTimeout); err == nil {
		err = c.park(g)
	}
	if err != nil {
		g.kill()
		g.retired.Store(true)
		c.bell.Ring()
		return nil, err
	}
	return g, nil
}

func (g *group) fork(env []string) (err error) {
	var theirs *os.File
	if g.link, theirs, err = sys.SocketPair(); err != nil {
		return err
	}
	defer func() { _ = theirs.Close() }()
	output := g.task.output.File.Fd()
	// /proc/self/exe is this very binary, even after an upgrade has replaced its file.
	g.pid, err = syscall.ForkExec("/proc/self/exe", []string{launcherName, g.task.recipe.Name}, &syscall.ProcAttr{
		Env:   append(launcherEnv[:len(launcherEnv):len(launcherEnv)], env...),
		Files: []uintptr{g.task.crew.null.Fd(), output, output, theirs.Fd()},
		Sys:   &syscall.SysProcAttr{Setsid: true},
	})
	if err != nil {
		g.link.Close()
		return fmt.Errorf("cannot start a process: %w", err)
	}
	if g.tether, err = sys.NewTether(g.pid); err != nil {
		g.kill()
		g.link.Close()
		_, _ = wait(g.pid, 0)
	}
	return err
}

// greet sends the recipe and waits for "ready".
func (g *group) greet(ctx context.Context, recipe *Recipe, timeout time.Duration) error {
	link, err := g.link.Borrow()
	if err != nil {
		return err
	}
	defer func() { _ = link.Close() }()
	_ = link.SetDeadline(time.Now().Add(timeout))
	defer context.AfterFunc(ctx, func() { _ = link.SetDeadline(time.Now()) })()

	// No line end follows it: the launcher might leave that unread, for the worker to find.
	message, err := json.Marshal(recipe)
	if err != nil {
		return err
	}
	_, _ = link.Write(message)
	line, err := bufio.NewReaderSize(link, 1024).ReadSlice('\n')
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("no line \"ready\" on descriptor 3 within %v: a worker must write and flush one; if it is only slow, raise --ready-timeout", timeout)
	}
	return greeting(string(line), err)
}

// park stops a new group and then, when it can start no more threads, gives each its CPU and priority.
func (c *Crew) park(g *group) error {
	g.suspend()
	await(c.ReadyTimeout, func() bool { return sys.Halted(g.pid) })
	if sys.Exited(g.pid) {
		return errors.New("the worker ended straight after \"ready\"; it must go on to answer requests")
	}
	_ = os.RemoveAll(g.out.String())

	c.parking.Lock()
	defer c.parking.Unlock()
	members, whole := g.stop(c.keepers)
	if !whole {
		return fmt.Errorf("it has over %d threads", sys.MaxThreads)
	}
	for _, m := range members {
		if err := sys.SetFIFO(m.TID, c.Priority); c.Priority > 0 && err != nil && !errors.Is(err, syscall.ESRCH) {
			return fmt.Errorf("cannot give it real-time priority %d: %w", c.Priority, err)
		}
	}
	g.pin(c.keepers, g.task.home)
	return nil
}
