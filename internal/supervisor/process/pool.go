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
	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

const (
	startsAtOnce = 16

	// Two for its log, and up to three for each group; twice over during a reload.
	descriptorsPerTask = 2 * (2 + 3*realtime.MaxProcesses)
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

// Pool keeps every task of a tree supplied with processes.
type Pool struct {
	Config
	Supply realtime.Supply // for the dispatcher; its descriptors are the pool's to close

	tasks  []task
	null   *os.File
	socket sys.FD
	flags  sys.Mapping
	bell   *sys.Bell     // a group has been retired, or an attempt has failed
	deaths *runlog.Limit // the reaper's

	counting sync.Mutex
	census   *sys.Census // under counting

	mu     sync.Mutex
	groups map[*group]struct{}

	open       context.Context // until Close
	closing    context.CancelFunc
	started    atomic.Bool // so spares may be replaced
	refills    sync.WaitGroup
	stopReaper func()
}

// NewPool prepares all but the processes.
func NewPool(config Config) (*Pool, error) {
	if err := sys.WithholdDescriptors(); err != nil {
		return nil, fmt.Errorf("cannot keep this process's descriptors from the tasks: %w", err)
	}
	bell, err := sys.NewBell()
	if err != nil {
		return nil, err
	}
	p := &Pool{
		Config: config, Supply: realtime.Supply{Socket: -1, Flags: -1, Bell: bell.FD, SideCPUs: config.SideCPUs},
		socket: -1, bell: bell, deaths: config.Log.Limit("the reaper"), census: sys.NewCensus(), groups: map[*group]struct{}{},
	}
	p.open, p.closing = context.WithCancel(context.Background())
	err = p.connect()
	if p.stopReaper = p.startReaper(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

// AdviseLimit adds the remedy to an error that comes of too few descriptors for a system.
func AdviseLimit(err error, system *treefmt.System) error {
	if errors.Is(err, syscall.EMFILE) {
		return fmt.Errorf("%w: raise 'ulimit -n' to %d for this tree", err, descriptorsPerTask*len(system.Tasks)+256)
	}
	return err
}

// connect opens the ways to the dispatcher, and gives each task its log and its place in the store.
func (p *Pool) connect() (err error) {
	if p.null, err = os.Open(os.DevNull); err != nil {
		return err
	}
	if p.socket, p.Supply.Socket, err = sys.MessagePair(); err != nil {
		return err
	}
	if p.Supply.Flags, err = realtime.NewFlagsMemory(len(p.Recipes)); err != nil {
		return err
	}
	if p.flags, err = p.Supply.Flags.Map(); err != nil {
		return err
	}
	p.Supply.Staging, p.Supply.LongPath = sys.PathOf(filepath.Join(p.Store.root, "staging")), p.Store.longestOut()
	p.Supply.Tmpfs = sys.InTmpfs(p.Store.root)
	tasks := make([]task, len(p.Recipes))
	for id := range tasks {
		t := &tasks[id]
		t.pool, t.id, t.recipe, t.flags = p, treefmt.TaskID(id), &p.Recipes[id], &realtime.FlagsIn(p.flags)[id]
		t.slots = make([]atomic.Pointer[group], 1+sparesFor(p.System, &p.System.Tasks[id]))
		if t.inbox, err = p.Store.inbox(t.recipe); err != nil {
			return err
		}
		if t.output, err = p.Log.Output(t.recipe.Name); err != nil {
			return err
		}
		p.tasks = tasks[:id+1]
		p.Supply.Tasks = append(p.Supply.Tasks, realtime.TaskSupply{Worker: t.recipe.Kind == treefmt.Worker, Home: p.Homes[id], Own: sys.PathOf(filepath.Join(t.inbox, t.recipe.Name))})
	}
	for id := range tasks {
		for _, predecessor := range p.System.Tasks[id].After {
			from := &p.Supply.Tasks[predecessor]
			from.Successors = append(from.Successors, sys.PathOf(filepath.Join(tasks[id].inbox, p.Recipes[predecessor].Name)))
		}
	}
	return nil
}

// Start returns once every task has a process ready, and its spares have had their chance.
// Meanwhile the dispatcher must be receiving them.
func (p *Pool) Start(ctx context.Context) error {
	starts, ctx := errgroup.WithContext(ctx)
	starts.SetLimit(startsAtOnce)
	for id := range p.tasks {
		t := &p.tasks[id]
		starts.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := t.spawn(ctx, 0); err != nil {
				return fmt.Errorf("task %s: %w", t.recipe.Name, err)
			}
			if !t.spareOnDemand() && t.fillSlots(ctx) != nil {
				t.short.Store(true) // the refill tries again, and says why it fails
			}
			return nil
		})
	}
	if err := starts.Wait(); err != nil {
		return err
	}
	p.started.Store(true)
	p.bell.Ring()
	return nil
}

// Group is a live process group.
type Group struct {
	Task treefmt.TaskID
	PID  int
}

// Groups lists the pool's process groups, spares included. Any goroutine may call it.
func (p *Pool) Groups() []Group {
	var groups []Group
	for _, g := range p.unreaped() {
		groups = append(groups, Group{Task: g.task.id, PID: g.PID})
	}
	return groups
}
