// Package supervisor dispatches real processes by a tree, period after period.
//
// A [Config] goes in; events, period records and a [Summary] come out. One real-time thread runs the
// state machine and signals the tasks (dispatch.go, clock.go, executor.go, tally.go). It shares nothing
// with the rest but atomics and a ring of events, so no observer, log or client can delay it. Ordinary
// goroutines drain the ring (pump.go), load trees (setup.go, reload.go) and take orders (orders.go).
package supervisor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/process"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

// The defaults.
const (
	DefaultPriority     = 80
	DefaultReadyTimeout = 10 * time.Second
)

// Config says what to run, and how.
type Config struct {
	Tree          string
	Periods       uint64 // 0 runs until stopped
	CPUs          []int  // by core, and may repeat; nil chooses
	DispatcherCPU *int   // nil shares the first core's
	Priority      int    // the dispatcher's, in SCHED_FIFO; 0 asks for no real-time class
	Strict        bool   // refuse to run without a privilege or kernel feature
	Inject        string // a scenario; an event without a period happens in each
	DataDir       string // where the tasks' data goes; empty chooses
	ReadyTimeout  time.Duration
	Signals       bool      // obey the process's signals, from New on: see signals.go
	Log           io.Writer // nil discards
}

// State is what the daemon tells a service manager.
type State uint8

// A daemon is Ready again after a reload, even a refused one.
const (
	Ready State = iota
	Reloading
	Stopping
)

// Daemon runs one tree at a time. Observe and OnState come before Run; any goroutine may call the rest.
type Daemon struct {
	config     Config
	allowed    []int // this process's CPUs before it confined itself
	priority   int   // that it could get
	log        atomic.Pointer[runlog.Log]
	store      *process.Store
	observers  []Observer
	onState    []func(State)
	endSignals func()

	active  atomic.Pointer[executor]
	offered atomic.Pointer[executor] // by a reload, for the next period's start
	reloads chan struct{}

	events   ring
	bell     *sys.Bell // wakes the pump
	counters counters
	orders   orders
	progress atomic.Uint64
	mode     atomic.Uint32
	marks    atomic.Uint64 // a bit for each core on which an outside checker has found a fault
	shed     atomic.Bool
	stopped  atomic.Pointer[string]
	stopping chan struct{}
}

// New loads the tree and checks all that can be checked without starting a process.
func New(config Config) (*Daemon, error) {
	if config.Priority < 0 || config.Priority > 99 {
		return nil, fmt.Errorf("there is no priority %d: give 1 to 99, or 0 for no real-time class", config.Priority)
	}
	config.ReadyTimeout, config.Log = cmp.Or(config.ReadyTimeout, DefaultReadyTimeout), cmp.Or(config.Log, io.Discard)
	d := &Daemon{config: config, priority: config.Priority, reloads: make(chan struct{}, 1), stopping: make(chan struct{})}
	var err error
	if d.allowed, err = sys.Affinity(0); err != nil {
		return nil, fmt.Errorf("reading this process's CPUs: %w", err)
	}
	var noPriority error
	if d.priority > 0 {
		if noPriority = probe.RealTime(d.priority); noPriority != nil {
			d.priority = 0
		}
	}
	x, err := d.load(0, noPriority, probe.GroupLock())
	if err != nil {
		return nil, err
	}
	if err := d.injectConfigured(x.Setup); err != nil {
		x.close()
		return nil, err
	}
	d.active.Store(x)
	if d.endSignals = func() {}; config.Signals {
		d.endSignals = d.obeySignals()
	}
	return d, nil
}

// Run dispatches until the last period, Stop, or the end of ctx. When it returns, every task's
// processes are gone and every observer has been called. An error means that it could not start.
func (d *Daemon) Run(ctx context.Context) (Summary, error) {
	log := runlog.New(d.config.Log)
	d.log.Store(log)
	defer func() {
		d.log.Store(nil)
		log.Close()
	}()
	defer d.orders.close()
	defer d.endSignals()
	defer context.AfterFunc(ctx, func() { d.Stop("cancelled") })()
	err := d.run(ctx)
	if errors.Is(err, context.Canceled) {
		err = nil // stopped before the first period
	}
	d.counters.lostLines.Store(log.Lost())
	return d.Summary(), err
}

func (d *Daemon) run(ctx context.Context) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-d.stopping:
			cancel()
		case <-ctx.Done():
		}
	}()

	if d.store, err = process.NewStore(d.config.DataDir); err != nil {
		d.active.Load().close()
		return err
	}
	defer d.store.Close()
	defer func() { d.active.Load().close() }()
	if d.bell, err = sys.NewBell(); err != nil {
		return err
	}
	defer d.bell.Close()
	defer confine(d.allowed)
	if err := d.staff(ctx, d.active.Load()); err != nil {
		return err
	}
	return d.serve(ctx)
}

// serve runs the dispatcher's thread, and beside it the pump and the reloads.
func (d *Daemon) serve(ctx context.Context) error {
	x := d.active.Load()
	d.events.init(len(x.System.Jobs))
	confine(x.sideCPUs)
	debug.FreeOSMemory()
	if d.priority > 0 {
		_ = sys.KeepResident() // the tree is locked in any case
		defer d.collectByHand()()
	}
	ctx, cancel := context.WithCancel(ctx)
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer cancel()

	ended := make(chan struct{})
	var err error
	go func() {
		defer close(ended)
		err = d.dispatch()
	}()
	helpers.Go(func() { d.pump(x.Setup, ended) })
	helpers.Go(func() { d.serveReloads(ctx) })
	select {
	case <-ended:
	case <-ctx.Done():
	}
	d.announce(Stopping)
	<-ended
	d.bell.Ring()
	return err
}

// OnState asks for a call at each change of state. The call must not block.
func (d *Daemon) OnState(notify func(State)) { d.onState = append(d.onState, notify) }

func (d *Daemon) announce(state State) {
	for _, notify := range d.onState {
		notify(state)
	}
}

// Stop ends the run: after this period's work if the period is nearly over, and otherwise at once.
func (d *Daemon) Stop(reason string) {
	if d.stopped.CompareAndSwap(nil, &reason) {
		close(d.stopping)
	}
}

// Shed drops every LC job, from the dispatcher's next step until a period starts with it off.
func (d *Daemon) Shed(on bool) { d.shed.Store(on) }

// MarkFault fails the check of the attempt last started on a core.
func (d *Daemon) MarkFault(core int) { d.marks.Or(1 << core) }

// Progress grows at least every 100 ms while the dispatcher's thread is alive.
func (d *Daemon) Progress() uint64 { return d.progress.Load() }

// Mode is the mode of the period under way.
func (d *Daemon) Mode() treefmt.Mode { return treefmt.Mode(d.mode.Load()) }

// Config is what the daemon was asked for.
func (d *Daemon) Config() Config { return d.config }

// Setup describes the tree in use. It is another pointer after each reload.
func (d *Daemon) Setup() *Setup { return d.active.Load().Setup }

// Group is a task's process group.
type Group = process.Group

// Groups lists the process groups of the tree in use, spares included.
func (d *Daemon) Groups() []Group {
	if crew := d.active.Load().staffed.Load(); crew != nil {
		return crew.Groups()
	}
	return nil
}

// Logf writes a line to the log. During Run it never blocks. Start a line with "warning: " or "error: " if it is one.
func (d *Daemon) Logf(format string, args ...any) {
	if log := d.log.Load(); log != nil {
		log.Printf(format, args...)
	} else {
		fmt.Fprintf(d.config.Log, format+"\n", args...)
	}
}
