package process

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

const (
	startsAtOnce = 16
	maxSpares    = 3
	manyTasks    = 100 // past this, built-in loads get no spares

	// Two for its log, and four for each group; twice over during a reload.
	descriptorsPerTask = 2 * (2 + 4*(1+maxSpares))

	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 10 * time.Second
)

// Config describes the processes of one tree.
type Config struct {
	System       *treefmt.System
	Recipes      []Recipe
	Homes        []int // by task: the CPU on which it is likely to start
	SideCPUs     []int // where killed processes end
	Priority     int   // in SCHED_FIFO, or 0
	ReadyTimeout time.Duration
	Store        *Store
	Log          *runlog.Log
}

// Crew keeps every task of a tree supplied with processes.
type Crew struct {
	Config
	tasks    []Task
	sideCPUs sys.CPUMask
	null     *os.File
	bell     *sys.Bell     // a group has been retired, a spare taken, or an attempt has failed
	deaths   *runlog.Limit // the reaper's

	dispatcher roster
	parking    sync.Mutex
	keepers    roster // under parking

	mu     sync.Mutex
	groups map[*group]struct{}

	open        context.Context // until Close
	stopKeepers context.CancelFunc
	mustered    atomic.Bool // so keepers may start
	keeping     sync.WaitGroup
	stopReaper  func()
}

// Start returns once every task has a process ready, and its spares have had their chance.
func Start(ctx context.Context, config Config) (_ *Crew, err error) {
	c := &Crew{Config: config, tasks: make([]Task, len(config.Recipes)), sideCPUs: sys.MaskOf(config.SideCPUs...), groups: map[*group]struct{}{}}
	if err := sys.WithholdDescriptors(); err != nil {
		return nil, fmt.Errorf("cannot keep this process's descriptors from the tasks: %w", err)
	}
	if c.bell, err = sys.NewBell(); err != nil {
		return nil, err
	}
	births := sys.OpenBirths()
	c.dispatcher, c.keepers = roster{sys.NewCensus(), births}, roster{sys.NewCensus(), births}
	c.deaths = c.Log.Limit("the reaper")
	c.open, c.stopKeepers = context.WithCancel(context.Background())
	err = c.connect()
	if c.stopReaper = c.startReaper(); err == nil {
		err = c.muster(ctx)
	}
	if err != nil {
		c.Close()
		if errors.Is(err, syscall.EMFILE) {
			err = fmt.Errorf("%w: raise 'ulimit -n' to %d for this tree", err, descriptorsPerTask*len(c.tasks)+256)
		}
		return nil, err
	}
	return c, nil
}

// Task is the dispatcher's hold on a task.
func (c *Crew) Task(id treefmt.TaskID) *Task { return &c.tasks[id] }

// connect gives each task its log and its place in the store.
func (c *Crew) connect() (err error) {
	if c.null, err = os.Open(os.DevNull); err != nil {
		return err
	}
	staging := sys.PathOf(filepath.Join(c.Store.root, "staging"))
	for id := range c.tasks {
		t := &c.tasks[id]
		t.crew, t.id, t.recipe, t.home, t.outlet.staging = c, treefmt.TaskID(id), &c.Recipes[id], c.Homes[id], staging
		t.spares = make([]atomic.Pointer[group], c.sparesFor(&c.System.Tasks[id]))
		t.halted = make([]sys.Member, 0, rememberedThreads)
		if t.output, err = c.Log.Output(t.recipe.Name); err != nil {
			return err
		}
		if t.outlet.inbox, err = c.Store.inbox(t.recipe); err != nil {
			return err
		}
		t.outlet.own = sys.PathOf(filepath.Join(t.outlet.inbox, t.recipe.Name))
	}
	for id := range c.tasks {
		for _, before := range c.System.Tasks[id].After {
			from := &c.tasks[before]
			from.outlet.successors = append(from.outlet.successors, sys.PathOf(filepath.Join(c.tasks[id].outlet.inbox, from.recipe.Name)))
		}
	}
	return nil
}

// sparesFor is one for each retry that a period may ask of a task, since the keeper may get no CPU in between.
func (c *Crew) sparesFor(task *treefmt.Task) int {
	if !task.Critical || task.Program == treefmt.BuiltinLoad {
		return 1
	}
	return min(max(c.System.Faults, 1), maxSpares)
}

// thrifty reports whether a task gets its spare only once it has lost its process.
func (t *Task) thrifty() bool {
	return t.recipe.Kind == treefmt.BuiltinLoad && len(t.crew.tasks) > manyTasks
}

func (c *Crew) muster(ctx context.Context) error {
	starts, ctx := errgroup.WithContext(ctx)
	starts.SetLimit(startsAtOnce)
	for id := range c.tasks {
		t := &c.tasks[id]
		starts.Go(func() (err error) {
			if err := ctx.Err(); err != nil {
				return err
			}
			if t.current, err = t.spawn(ctx); err != nil {
				return fmt.Errorf("task %s: %w", t.recipe.Name, err)
			}
			if !t.thrifty() {
				t.short.CompareAndSwap(false, t.restock(ctx) != nil) // its keeper tries again, and says why it fails
			}
			return nil
		})
	}
	err := starts.Wait()
	if err == nil {
		c.mustered.Store(true)
		c.bell.Ring()
	}
	return err
}

// want starts the task's keeper, unless it is at work.
func (t *Task) want() {
	if t.crew.open.Err() == nil && t.wants.Add(1) == 1 {
		t.crew.keeping.Go(func() { t.keep(t.crew.open) })
	}
}

// keep replaces the task's spares, and ends when no more are wanted.
func (t *Task) keep(ctx context.Context) {
	for backOff := firstBackOff; ; {
		wants := t.wants.Load()
		err := t.restock(ctx)
		if ctx.Err() != nil || err == nil && t.wants.CompareAndSwap(wants, 0) {
			return
		}
		if err == nil {
			continue
		}
		t.crew.Log.Printf("warning: task %s is short of a spare, so a retry may come late: %v", t.recipe.Name, err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(backOff):
			backOff = min(4*backOff, lastBackOff)
		}
	}
}

func (t *Task) restock(ctx context.Context) error {
	for i := range t.spares {
		if t.spares[i].Load() == nil {
			g, err := t.spawn(ctx)
			if err != nil {
				return err
			}
			t.spares[i].Store(g)
		}
	}
	return nil
}

// Group is a live process group.
type Group struct {
	Task treefmt.TaskID
	PID  int
}

// Groups lists the crew's process groups, spares included. Any goroutine may call it.
func (c *Crew) Groups() []Group {
	var groups []Group
	for _, g := range c.enlisted() {
		groups = append(groups, Group{Task: g.task.id, PID: g.pid})
	}
	return groups
}
