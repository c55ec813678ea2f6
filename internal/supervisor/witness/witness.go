// Package witness checks a run against the kernel's own record of who had each CPU.
//
// Small eBPF programs send every context switch, fork, exec and SIGKILL to a goroutine of this
// package, and the daemon hands it each period's planned slices. Out come a verdict, the names
// of intruders and spans for the trace. The dispatcher never waits for any of it.
package witness

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/trace"
)

const (
	// readEvery is how often the buffers are emptied, unless one is half full sooner.
	readEvery = 50 * time.Millisecond
	// settling is how long a record may take from its instant to its buffer. Only older ones
	// are taken, so that all CPUs' can be put in one order.
	settling = 20 * time.Millisecond
	// maxBatch bounds the records that wait to be put in order, should they never stop coming.
	maxBatch = 16_384
	// maxPeriods bounds the periods that wait for the records to catch up.
	maxPeriods = 1024
)

// Config says what to watch.
type Config struct {
	CPUs  []int         // the tasks'
	Jobs  int           // in a period
	Slack time.Duration // that a task may be astray for, a slice; 0 means the system's overhead and a millisecond
	Trace *trace.Writer // may be nil
	Logf  func(format string, args ...any)
}

// Witness watches one run.
type Witness struct {
	config       Config
	periods      chan period
	handOvers    chan sys.Instant
	dropped      atomic.Int64 // periods
	runEnded     atomic.Int64 // an instant
	ownProcesses sync.Map     // the pids of those that the tracker has yet to be told of
	stop         atomic.Bool
	done         chan struct{}

	// These belong to the watching goroutine until done is closed.
	kernel  *kernel
	judge   *judge
	batch   []record
	queue   []period
	records int64
	failure error
}

// Start attaches to the kernel. It must precede the first task process. Its error says what
// the machine lacks.
func Start(config Config) (*Witness, error) {
	k, err := attach(bufferSize)
	if err != nil {
		return nil, err
	}
	w := &Witness{
		config: config, kernel: k, judge: newJudge(pid(os.Getpid()), config.CPUs, config.Logf),
		periods: make(chan period, maxPeriods), handOvers: make(chan sys.Instant, maxPeriods), done: make(chan struct{}),
	}
	w.judge.jobs = config.Jobs
	w.runEnded.Store(int64(never))
	go w.watch()
	return w, nil
}

func (w *Witness) watch() {
	defer close(w.done)
	for w.failure == nil && !w.stop.Load() {
		deadline := time.Now().Add(readEvery)
		settled := sys.Now().Add(readEvery - settling)
		w.failure = w.kernel.read(deadline, w.collect)
		w.advance(settled)
	}
	w.kernel.detach()
	w.failure = errors.Join(w.failure, w.kernel.read(time.Now(), w.collect))
	w.advance(never)
}

func (w *Witness) collect(r record) {
	if r.kind != gap {
		w.records++
	}
	if w.batch = append(w.batch, r); len(w.batch) >= maxBatch {
		w.takeRecords(never) // each CPU's stay in order; at worst a young thread goes unrecognised
	}
}

// advance takes the records up to the given instant, and judges the periods that they complete.
func (w *Witness) advance(settled sys.Instant) {
	w.takeRecords(settled)
	for len(w.periods) > 0 {
		w.queue = append(w.queue, <-w.periods)
	}
	for len(w.handOvers) > 0 {
		w.judge.handOvers = append(w.judge.handOvers, <-w.handOvers)
	}
	for len(w.queue) > 0 && w.queue[0].end <= settled {
		p := w.queue[0]
		// A run may end before its last period does, and its workers then run in order to exit.
		p.end = min(p.end, sys.Instant(w.runEnded.Load()))
		w.config.Trace.Kernel(w.judge.judge(p))
		w.queue = slices.Delete(w.queue, 0, 1)
	}
}

func (w *Witness) takeRecords(settled sys.Instant) {
	for id := range w.ownProcesses.Range {
		w.judge.ownProcesses[id.(pid)] = true
		w.ownProcesses.Delete(id)
	}
	slices.SortStableFunc(w.batch, func(a, b record) int { return cmp.Compare(a.at, b.at) })
	n := 0
	for ; n < len(w.batch) && w.batch[n].at <= settled; n++ {
		w.judge.take(w.batch[n])
	}
	w.batch = slices.Delete(w.batch, 0, n)
}

// Finish detaches from the kernel and gives the verdict. Every period must have been handed over.
func (w *Witness) Finish() Report {
	w.stop.Store(true)
	<-w.done
	lost, err := w.kernel.close()
	w.judge.unjudged += w.dropped.Load()
	return w.judge.report(w.records, lost, errors.Join(w.failure, err))
}
