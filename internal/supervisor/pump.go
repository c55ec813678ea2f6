package supervisor

import (
	"time"

	"mcrt/internal/realtime"
)

// Observer is told what the dispatcher does. All observers are called in order on one goroutine.
// One that blocks delays no task, but events are then lost, and counted.
type Observer struct {
	Event  func(*Setup, realtime.Event) // may be nil
	Period func(*Period)                // may be nil; it may keep the record, but not change it
	Within time.Duration                // if events must come sooner than 100 ms; each look costs a wake-up
}

// Observe adds an observer.
func (d *Daemon) Observe(o Observer) { d.observers = append(d.observers, o) }

// pump hands events to the observers until the dispatcher has ended.
func (d *Daemon) pump(setup *Setup, ended <-chan struct{}) {
	delay := time.Hour // the dispatcher rings within 100 ms of an event
	for _, o := range d.observers {
		if o.Within > 0 {
			delay = min(delay, o.Within)
		}
	}
	// LC jobs' troubles have a share of the log of their own, so that they cannot crowd out an HC job's.
	records, log, lowLog := recorder{deliver: d.deliver}, d.log.Load().Limit("the dispatcher"), d.log.Load().Limit("the dispatcher, of LC jobs,")
	defer log.Flush()
	defer lowLog.Flush()
	begun := false
	for last := false; !last; {
		select {
		case <-ended:
			last = true
		default:
			d.bell.Wait(delay)
		}
		for e, ok := d.events.Take(); ok; e, ok = d.events.Take() {
			for setup.generation < e.Generation {
				setup = setup.next.Swap(nil)
			}
			if !begun {
				d.announce(Ready)
				begun = true
			}
			if concernsLC(setup, e) {
				narrate(lowLog, setup, e)
			} else {
				narrate(log, setup, e)
			}
			for _, o := range d.observers {
				if o.Event != nil {
					o.Event(setup, e)
				}
			}
			records.add(setup, e)
		}
	}
}

func (d *Daemon) deliver(p *Period) {
	for _, o := range d.observers {
		if o.Period != nil {
			o.Period(p)
		}
	}
}
