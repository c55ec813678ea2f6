package supervisor

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// The periods that an Injection can name without a number.
const (
	NextPeriod  uint64 = 0 // once, in the next to begin
	EveryPeriod uint64 = math.MaxUint64
)

// maxInjections bounds the dispatcher's work at the start of a period.
const maxInjections = 16384

// Injection makes an attempt's check fail, or makes the attempt need all of wcet_high.
type Injection struct {
	Overrun bool
	Job     treefmt.JobID
	Attempt int // from 1
	Period  uint64
}

// order is one call of Inject.
type order struct {
	generation uint32
	injections []Injection
	seen       atomic.Uint64 // the first period to begin after the call
	taken      atomic.Uint64 // the first in which an injection applied
	answer     chan uint64   // nil once answered
}

// orders hands injections to the dispatcher, as a list that is replaced and never changed.
type orders struct {
	mu      sync.Mutex
	pending atomic.Pointer[[]*order]
	closed  bool
}

func (o *orders) list() []*order {
	if list := o.pending.Load(); list != nil {
		return *list
	}
	return nil
}

// Inject queues injections for the tree in use. The channel gives the first period that took any of
// them, once that has begun. It is closed without one if their periods are past, or on a reload or stop.
func (d *Daemon) Inject(injections []Injection) (<-chan uint64, error) {
	return d.InjectInto(d.Setup(), injections)
}

// InjectInto is Inject for jobs that were looked up in the given setup, which a reload may have replaced since.
func (d *Daemon) InjectInto(s *Setup, injections []Injection) (<-chan uint64, error) {
	for _, i := range injections {
		if int(i.Job) >= len(s.System.Jobs) || i.Attempt < 1 {
			return nil, fmt.Errorf("there is no attempt %d of job %d", i.Attempt, i.Job)
		}
	}
	o := &d.orders
	o.mu.Lock()
	defer o.mu.Unlock()
	count := len(injections) + 1
	for _, other := range o.list() {
		count += len(other.injections) + 1
	}
	switch {
	case o.closed:
		return nil, errors.New("the daemon has stopped")
	case count > maxInjections:
		return nil, fmt.Errorf("over %d injections would be waiting: give fewer, or wait for their periods", maxInjections)
	}
	added := &order{generation: s.generation, injections: slices.Clone(injections), answer: make(chan uint64, 1)}
	list := append(slices.Clip(o.list()), added)
	o.pending.Store(&list)
	return added.answer, nil
}

// InjectText is Inject for a scenario. Its events without a period happen once.
func (d *Daemon) InjectText(text string) (<-chan uint64, error) {
	return d.injectText(d.Setup(), text, NextPeriod)
}

func (d *Daemon) injectConfigured(s *Setup) error {
	if d.config.Inject == "" {
		return nil
	}
	if _, err := d.injectText(s, d.config.Inject, EveryPeriod); err != nil {
		return fmt.Errorf("--inject: %w", err)
	}
	return nil
}

func (d *Daemon) injectText(s *Setup, text string, unnamed uint64) (<-chan uint64, error) {
	events, err := scenario.Parse(s.System, text)
	if err != nil {
		return nil, err
	}
	injections := make([]Injection, len(events))
	for i, e := range events {
		injections[i] = Injection{Overrun: e.Kind == scenario.Overrun, Job: e.Job, Attempt: e.Attempt, Period: uint64(e.Period)}
		if e.Period == scenario.AnyPeriod {
			injections[i].Period = unnamed
		}
	}
	return d.InjectInto(s, injections)
}

// takeInjections runs on the dispatcher's thread as a period begins.
func (x *executor) takeInjections() {
	for _, o := range x.daemon.orders.list() {
		if o.generation != x.generation {
			continue
		}
		first := o.seen.Load() == 0
		if len(o.injections) == 0 {
			o.taken.CompareAndSwap(0, x.period)
		}
		for _, i := range o.injections {
			if i.Period == x.period || i.Period == EveryPeriod || i.Period == NextPeriod && first {
				o.taken.CompareAndSwap(0, x.period)
				x.inject(i)
			}
		}
		o.seen.CompareAndSwap(0, x.period)
	}
}

func (x *executor) inject(i Injection) {
	attempts, cause := &x.jobs[i.Job].faults, InjectedFault
	if i.Overrun {
		attempts, cause = &x.jobs[i.Job].overruns, InjectedOverrun
	}
	*attempts |= 1 << i.Attempt
	x.emit(Event{Kind: Injected, At: x.origin, Job: i.Job, Attempt: i.Attempt, Cause: cause, Overrun: i.Overrun})
}

// settle answers the orders that have been taken, and forgets those with nothing to do in the period begun or later.
func (o *orders) settle(generation uint32, begun uint64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if len(o.list()) == 0 {
		return
	}
	var kept []*order
	for _, order := range o.list() {
		seen, taken := order.seen.Load(), order.taken.Load()
		spent := order.generation < generation ||
			seen != 0 && !slices.ContainsFunc(order.injections, func(i Injection) bool { return i.Period >= begun })
		if taken != 0 || spent {
			order.respond()
		}
		if !spent {
			kept = append(kept, order)
		}
	}
	o.pending.Store(&kept)
}

func (o *order) respond() {
	if o.answer == nil {
		return
	}
	if period := o.taken.Load(); period != 0 {
		o.answer <- period
	}
	close(o.answer)
	o.answer = nil
}

func (o *orders) close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	for _, order := range o.list() {
		order.respond()
	}
}
