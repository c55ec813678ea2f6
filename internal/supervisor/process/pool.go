package process

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"mcrt/internal/host/sys"
	"mcrt/internal/keeper"
	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/limits"
	"mcrt/internal/supervisor/roster"
	"mcrt/internal/supervisor/runlog"
	"mcrt/internal/values"
	"mcrt/treefmt"
)

const startsAtOnce = 16

// Start is where and when a task's first slice is in a quiet period.
type Start struct {
	CPU int
	Due []treefmt.Micros // by phase; Never where it has no HC job
}

// Config describes the processes of one tree.
type Config struct {
	System       *treefmt.System // see its ForProcesses
	Recipes      []Recipe
	Dir          string  // the tree's
	Starts       []Start // by task
	CPUs         []int   // the cores'
	SideCPUs     []int   // for the keepers, and for processes that end
	Priority     int     // the HC tasks' in SCHED_RR, or 0
	ReadyTimeout time.Duration
	Earlier      *Pool // that is at work, and whose values this one takes over; or nil
	Strict       bool  // do not start with a keeper whose memory is not locked
	Store        *Store
	Limits       *limits.Limits
	Log          *runlog.Log
	Roster       *roster.Roster                    // may be nil
	Kept         func(*treefmt.Task) (State, bool) // what an earlier daemon has left of a task; may be nil
	NoFeeders    bool                              // the streams' programs are not run
	Lookback     time.Duration                     // for which a value is to stay in its slot, so that it can be recorded; or 0
	OnArrival    func(Arrival)                     // may be nil
	OnKeeper     func(pid int)                     // may be nil; it must not block
}

// Pool keeps every task of a tree supplied with processes.
type Pool struct {
	Config
	Supply realtime.Supply // for the dispatcher; its descriptors are the pool's to close

	tasks         []task
	sources       []*Source // by input
	feeds         []Recipe  // likewise
	null          *os.File
	socket        sys.FD
	names         map[string]treefmt.TaskID
	memory, index sys.Mapping
	flags         realtime.Flags // in that
	keepers       [2]keeperProcess
	bell          *sys.Bell     // a group has been retired, or an attempt has failed
	deaths        *runlog.Limit // the reaper's

	keeperUnlocked atomic.Bool // and that has been said

	room                     keeper.Room
	reserve                  *os.File
	reserveSize, roomAtStart int64 // in bytes
	makingRoom               atomic.Bool

	launches atomic.Uint32

	counting sync.Mutex
	census   *sys.Census // under counting

	mu     sync.Mutex
	groups map[*group]struct{}
	loose  []sys.Tether // of the groups that the next pool has adopted

	lending sync.Mutex
	reading sync.RWMutex // of values, against the closing of their files

	open       context.Context // until Close
	closing    context.CancelFunc
	started    atomic.Bool    // so spares may be replaced
	background sync.WaitGroup // refills, and the removal of files
	stopReaper func()
	abandoned  bool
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
		Config: config, Supply: realtime.Supply{Socket: -1, Flags: -1, HCKeeper: -1, LCKeeper: -1, Index: -1, Bell: bell.FD},
		keepers: [...]keeperProcess{{critical: true, calls: -1}, {calls: -1}}, names: map[string]treefmt.TaskID{},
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
	if !errors.Is(err, syscall.EMFILE) {
		return err
	}
	needed := 256
	for id := range system.Tasks {
		// Two for its log, one for its slots and for each input, and up to four for each group; twice over during a reload.
		needed += 2 * (3 + len(system.Tasks[id].Inputs) + 4*(1+sparesFor(system, &system.Tasks[id]))*(1+min(len(system.Tasks[id].Fallback), 1)))
	}
	return fmt.Errorf("%w: raise 'ulimit -n' to %d for this tree", err, needed)
}

// connect opens the ways to the dispatcher, and gives each task its log and its values.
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
	if p.memory, err = p.Supply.Flags.Map(); err != nil {
		return err
	}
	p.flags, p.Supply.EarlierFlags = realtime.FlagsIn(p.memory), p.Supply.Flags
	if p.Earlier != nil {
		p.Supply.EarlierFlags = p.Earlier.Supply.Flags
	}
	for i, end := range []*sys.FD{&p.Supply.HCKeeper, &p.Supply.LCKeeper} {
		if p.keepers[i].calls, *end, err = sys.MessagePair(); err != nil {
			return err
		}
	}
	p.Supply.Period, p.Supply.Capped = p.System.Period, p.System.Cap() > 0 && p.System.Cores > 1
	tasks, usedByHC := make([]task, len(p.Recipes)), namesUsedByHC(p.System)
	for id := range tasks {
		t := &tasks[id]
		t.Task, t.pool, t.id, t.recipe, t.flags = &p.System.Tasks[id], p, treefmt.TaskID(id), &p.Recipes[id], &p.flags.Tasks[id]
		t.slots, p.names[t.Name], t.values = make([]slot, t.countSlots()), t.id, -1
		t.givers, t.inputs = giversOf(p.System, t.Task)
	}
	p.tasks = tasks
	if err := p.layOutInputs(); err != nil {
		return err
	}
	for id := range tasks {
		t := &tasks[id]
		t.lookAtPrograms()
		supply := realtime.TaskSupply{
			Task:    values.Task{Rate: t.rate(), Background: t.Background},
			Program: t.Program, Critical: t.Critical, Fallback: len(t.Fallback) > 0,
			Awaited: t.Critical || slices.ContainsFunc(t.Uses, func(name string) bool { return usedByHC[name] }),
		}
		if old := p.Earlier.taskNamed(t.Name); t.unchangedFrom(old) {
			t.borrowFrom(old)
			supply.Kept = new(old.id)
		} else if t.output, err = p.Log.Output(t.recipe.Name); err != nil {
			return err
		}
		supply.Processes = len(t.slots)
		supply.Sources, supply.Taps = t.inputReads()
		p.Supply.Tasks = append(p.Supply.Tasks, supply)
	}
	return p.layOutValues()
}

func namesUsedByHC(system *treefmt.System) map[string]bool {
	used := map[string]bool{}
	for _, task := range system.Tasks {
		for _, name := range task.Uses {
			used[name] = used[name] || task.Critical
		}
	}
	return used
}

// Start returns once every task has a process ready, and its spares have had their chance.
// Meanwhile the dispatcher must be receiving them.
func (p *Pool) Start(ctx context.Context) error {
	starts, ctx := errgroup.WithContext(ctx)
	starts.SetLimit(startsAtOnce)
	for id := range p.tasks {
		starts.Go(func() error { return p.tasks[id].start(ctx) })
	}
	if err := starts.Wait(); err != nil {
		return err
	}
	if err := p.reserveRoom(); err != nil {
		return err
	}
	for i := range p.keepers {
		if err := p.startKeeper(&p.keepers[i]); err != nil {
			return err
		}
	}
	p.expireStates()
	p.openNewInputs()
	p.Earlier = nil // or each reload would keep all trees before it
	p.started.Store(true)
	p.bell.Ring()
	return nil
}

// SetUp is how long the first of a task's processes took to get ready.
func (p *Pool) SetUp(id treefmt.TaskID) time.Duration { return time.Duration(p.tasks[id].setUp.Load()) }

// InCharge reports whether its dispatcher has taken over, and has not handed over.
func (p *Pool) InCharge() bool { return p.flags.InCharge.Load() }

// Repinned counts the times since the last call that a task was found off its CPU, and put back.
func (p *Pool) Repinned() uint64 { return uint64(p.flags.Keepers.Repinned.Swap(0)) }

func (p *Pool) free() {
	p.reading.Lock()
	for id := range p.tasks {
		t := &p.tasks[id]
		if t.output != nil && !t.borrowing.Load() {
			t.output.Close()
		}
		t.values.Close()
		t.values = -1
		for _, own := range t.taps {
			own.file.Close()
		}
		t.keptBy = nil // or whoever still has this pool would keep all trees after it
	}
	p.reading.Unlock()
	for _, s := range p.sources {
		s.release()
	}
	for _, fd := range []sys.FD{p.socket, p.Supply.Socket, p.Supply.Flags, p.Supply.Index, p.Supply.HCKeeper, p.Supply.LCKeeper} {
		fd.Close()
	}
	_, _ = p.null.Close(), p.reserve.Close()
	p.memory.Close()
	p.index.Close()
	p.census.Close()
	p.bell.Close()
}
