package process

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// launcherEnv makes a runner as small and as quiet as a Go process can be. Its children do not get it.
var launcherEnv = []string{"GOMAXPROCS=1", "GOGC=50", "GODEBUG=asyncpreemptoff=1"}

var errEndedWhenReady = errors.New("the worker ended straight after its greeting; it must go on to answer requests")

// spawn starts a group, and offers it ready, stopped, pinned and at the tasks' priority.
// Until then it is of the normal class, so that starting it takes nothing from a slice.
func (t *task) spawn(ctx context.Context, slot int) error {
	g, err := t.launch(ctx, slot)
	if err == nil {
		err = t.pool.park(g)
	}
	if err == nil {
		err = g.offer()
	}
	if err != nil && g != nil {
		g.Kill()
		g.retired.Store(true)
		t.pool.bell.Ring()
	}
	return err
}

// launch returns once the group has said that it is ready. Even with an error there may be a group.
func (t *task) launch(ctx context.Context, slot int) (_ *group, err error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	p, recipe, began := t.pool, *t.recipe, time.Now()
	g := &group{task: t, slot: slot, workerLink: -1, edition: t.lookAtPrograms()}
	if slot%t.programs() == 1 {
		recipe.Program = recipe.Fallback
	}
	if recipe.User != nil {
		g.Owner = recipe.User.UID
	}
	if err = g.makeFolder(); err == nil {
		recipe.Env, recipe.Folder = recipe.environment(g.folder), g.folder
		recipe.CPU = p.SideCPUs[int(p.launches.Add(1))%len(p.SideCPUs)]
		err = g.startLauncher(&recipe)
	}
	if err != nil {
		return nil, errors.Join(err, removeAll(string(g.folder)))
	}
	g.limits = p.Limits.Admit(t.Task, t.valuesHeld(), g.PID, (&sys.Group{Roots: g.Roots}).Kill)
	recipe.Limits = g.limits.Inherited
	recipe.Limits.JoinPriority = p.priorityAt(awaitedWork)
	g.entry, err = p.Roster.Add(g.PID)
	if p.register(g); err != nil {
		return g, err
	}
	if err = g.greet(ctx, &recipe, g.PID); err == nil && t.Program == treefmt.Worker && !g.maps {
		err = g.addRunner(ctx, &recipe)
	}
	if err == nil {
		t.setUp.CompareAndSwap(0, int64(time.Since(began)))
	}
	return g, err
}

func (g *group) makeFolder() error {
	if !g.task.hasProgram() {
		return nil
	}
	g.folder = g.task.pool.Store.newFolder()
	err := g.folder.make(g.task.recipe.User)
	if err == nil && g.task.Program == treefmt.Worker {
		err = g.hideValues()
	}
	return err
}

// addRunner puts one between the dispatcher and a worker that wants its values as files.
func (g *group) addRunner(ctx context.Context, recipe *Recipe) error {
	g.workerLink, g.link = g.link, -1
	recipe.WorkerPID = g.PID
	if err := g.startLauncher(recipe); err != nil {
		return err
	}
	err := g.greet(ctx, recipe, g.Runner)
	if sys.Exited(g.PID) { // the reaper may have killed the runner for that
		return errEndedWhenReady
	}
	return err
}

// startLauncher starts the group's leader, or if it has one its runner, and gives the group a link to that process.
//
// A task must not lead a session. The first terminal that it opened would become its
// controlling one, and its end would hang up that serial port for every other task.
func (g *group) startLauncher(recipe *Recipe) error {
	t := g.task
	ours, theirs, err := sys.SocketPair()
	if err != nil {
		return err
	}
	defer theirs.Close()
	files := []uintptr{t.pool.null.Fd(), t.output.File.Fd(), t.output.File.Fd(), uintptr(theirs)}
	if recipe.isRunner() && t.hasProgram() {
		opened, err := t.openValues()
		if err != nil {
			ours.Close()
			return err
		}
		defer closeAll(opened)
		for _, file := range opened {
			files = append(files, uintptr(file))
		}
		recipe.Values, recipe.Taps, recipe.FirstEntry = t.valueNames(), len(t.taps), t.pool.Supply.Tasks[t.id].First
		t.flags.UsesFiles.Store(true)
	}
	argv, env, place := []string{launcherName, t.Name}, slices.Concat(launcherEnv, recipe.Env), &syscall.SysProcAttr{Setpgid: true, Pgid: g.PID}
	var pid int
	if g.PID == 0 {
		pid, g.tether, err = startTethered(argv, env, files, place)
		g.PID = pid
	} else {
		pid, err = forkSelf(argv, env, append(files, uintptr(g.workerLink)), place)
		t.pool.counting.Lock()
		g.Runner = pid
		t.pool.counting.Unlock()
	}
	if err != nil {
		ours.Close()
		return fmt.Errorf("cannot start a process: %w", err)
	}
	if g.link = ours; t.pool.Priority > 0 && t.Critical {
		sys.RaiseShare(pid) // or else a busy machine uses spares up faster than they come
	}
	return nil
}

// greet sends a launcher its recipe, and waits for its greeting.
func (g *group) greet(ctx context.Context, recipe *Recipe, pid int) error {
	link, err := g.link.Borrow()
	if err != nil {
		return err
	}
	defer func() { _ = link.Close() }()
	timeout := g.task.pool.ReadyTimeout
	_ = link.SetDeadline(time.Now().Add(timeout))
	defer context.AfterFunc(ctx, func() { _ = link.SetDeadline(time.Now()) })()

	// No line end follows it: the launcher might leave that unread, for the worker to find.
	message, err := json.Marshal(recipe)
	if err != nil {
		return err
	}
	_, _ = link.Write(message)
	lines := bufio.NewReaderSize(link, 1024)
	readLine := func() (string, error) {
		line, err := lines.ReadSlice('\n')
		return string(line), err
	}
	line, err := readLine()
	if line == askForValues {
		if line, err = "", g.sendValues(readLine); err == nil {
			line, err = readLine()
		}
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return fmt.Errorf("no line %q on descriptor 3 within %v: a worker must write and flush one, and %s; if it is only slow, raise --ready-timeout", ready, timeout, wrapperRule)
	}
	return checkGreeting(pid, line, err)
}

// park stops a new group and then, when it can start no more threads, gives each its CPU and priority.
func (p *Pool) park(g *group) error {
	g.Suspend()
	await(p.ReadyTimeout, func() bool { return sys.Halted(g.PID) && sys.Halted(cmp.Or(g.Runner, g.PID)) })
	if sys.Exited(g.PID) {
		return errEndedWhenReady
	}
	p.counting.Lock()
	defer p.counting.Unlock()
	members, whole := g.Threads(p.census)
	if !whole {
		return fmt.Errorf("it has over %d threads", sys.MaxThreads)
	}
	own, _ := ranksOf(g.task.Critical)
	cpu, priority := p.Starts[g.task.id].CPU, p.priorityAt(own)
	if g.task.Background { // it may take all idle time, which in a real-time class would starve the rest of the machine
		priority = 0
	}
	mask := sys.MaskOf(cpu)
	err := g.Pin(members, &mask)
	if errors.Is(err, syscall.EINVAL) { // the CPU has gone, and its keeper pins it once that is back
		err = nil
	}
	for i := 0; i < len(members) && priority > 0 && (err == nil || errors.Is(err, syscall.ESRCH)); i++ {
		err = sys.SetRoundRobin(members[i].TID, priority)
	}
	if err != nil && !errors.Is(err, syscall.ESRCH) {
		return fmt.Errorf("cannot give it CPU %d and priority %d: %w", cpu, priority, err)
	}
	flags := g.flags()
	flags.Runner.Store(int32(g.Runner))
	flags.Edition.Store(g.edition)
	flags.Owner.Store(int32(g.Owner))
	flags.PID.Store(int32(g.PID)) // last, since the keeper reads the others when it finds this changed
	flags.CPU.Store(int32(cpu))
	flags.Threads.Store(int32(g.CountOwn(members)))
	return nil
}
