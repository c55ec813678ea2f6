package guard

import (
	"fmt"
	"slices"
	"time"

	"mcrt/hwmon"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	// eventLag is how long a reading waits for the news of what ran in its window.
	eventLag = 250 * time.Millisecond
	// A silence longer than this, and than silentWindows, leaves the run unverified.
	minSilence    = 500 * time.Millisecond
	silentWindows = 3
)

// account turns readings and slices into actions and a verdict. It has no clock and does no I/O.
type account struct {
	system      *treefmt.System
	start       sys.Instant
	dispatching sys.Instant // before it, processes are starting, which no plan predicts
	log         quietLog

	cap         capWatch
	climate     climateWatch
	predictions predictions
	history     history
	waiting     []sample // for eventLag to pass
	plateaus    map[string]*plateau

	rails            []string // all that were watched, which a reload may change
	latest           sample
	lastGood         sys.Instant
	readings, failed int64
	peak, joules     float64
	measured, seen   time.Duration // the time that joules stands for; the part inside a window that was read
	window           time.Duration // the longest
	doubt            string        // the first reason not to trust the readings
	outageLogged     bool          // the start of the latest
}

func newAccount(system *treefmt.System, start sys.Instant, policy Policy, run Run, write func(sys.Instant, string)) *account {
	return &account{
		system: system, start: start, dispatching: never, lastGood: start, log: newQuietLog(write),
		cap:      capWatch{policy: policy, run: run, log: newQuietLog(write)},
		climate:  climateWatch{log: newQuietLog(write), clocks: map[int]hwmon.Frequency{}},
		plateaus: map[string]*plateau{},
	}
}

// add takes a sample. The cap is checked at once; the prediction waits for the slices.
func (a *account) add(s sample) {
	failed := s.failed()
	_, span, _ := s.timing()
	a.peak = max(a.peak, s.watts())
	for _, rail := range s.rails {
		if !slices.Contains(a.rails, rail.Name) {
			a.rails = append(a.rails, rail.Name)
		}
	}
	// The rails that did answer can show a violation, but not the lack of one.
	if a.system.TDP > 0 && s.watts() > watts(a.system.TDP) {
		a.cap.over(s, a.system, s.at.Sub(a.start), a.history.during(s.at.Add(-span), s.at).jobs())
		s.episode = a.cap.open
	} else if failed == nil {
		a.cap.under(s, a.system)
	}
	switch {
	case failed == nil:
		a.noteRecovery(s.at)
		a.integrate(s)
		a.waiting = append(a.waiting, s)
	case a.latest.failed() == nil:
		a.failed++
		a.outageLogged = a.distrust(s.at, fmt.Sprintf("rail %s: %v", failed.Name, failed.Err))
	case s.hasSensor(): // to look for one is no reading
		a.failed++
	}
	a.latest = s
	a.settle(s.at.Add(-eventLag))
	a.history.forget(s.at.Add(-eventLag - 2*span))
}

// noteRecovery ends an outage, if there is one. The doubt about that time stays.
func (a *account) noteRecovery(at sys.Instant) {
	if a.latest.failed() == nil {
		return
	}
	if a.readings == 0 {
		a.doubt += fmt.Sprintf("; readings began %v into the run", at.Sub(a.start).Round(time.Millisecond))
	}
	if a.outageLogged {
		a.log.write(at, "every rail is read from now on")
	}
}

func silence(window time.Duration) time.Duration { return max(minSilence, silentWindows*window) }

func (a *account) integrate(s sample) {
	window, _, known := s.timing()
	if known {
		a.window = max(a.window, window)
	}
	elapsed := s.at.Sub(a.lastGood)
	if elapsed > silence(window) {
		if a.latest.failed() == nil {
			a.distrust(s.at, fmt.Sprintf("no reading for %v", elapsed.Round(time.Millisecond)))
		}
		elapsed = window
	}
	a.readings++
	a.lastGood = s.at
	a.joules += s.watts() * elapsed.Seconds()
	a.measured += elapsed
	a.seen += min(elapsed, window)
}

// settle holds the samples taken until the given instant against what ran.
func (a *account) settle(until sys.Instant) {
	done := 0
	for ; done < len(a.waiting) && a.waiting[done].at <= until; done++ {
		s := a.waiting[done]
		window, span, known := s.timing()
		ran := a.history.during(s.at.Add(-span), s.at)
		most := ran.most(s.at.Add(-span), s.at, window)
		if s.episode != nil {
			s.episode.note(ran.jobs()) // the news of the youngest came after the reading
		}
		a.follow(s, most.cores)
		if !known || s.at.Add(-span) < a.dispatching || !declaresPower(a.system) {
			continue
		}
		if fresh := a.predictions.add(s.watts(), watts(a.system.BasePower), most.watts, ran); fresh != nil {
			a.log.print(s.at, fmt.Sprintf("measured %.3f W where the plan predicts %.3f W; check the declared power of %s",
				s.watts(), watts(a.system.BasePower)+most.watts, listed(fresh)))
		}
	}
	a.waiting = slices.Delete(a.waiting, 0, done)
}

func declaresPower(system *treefmt.System) bool {
	return slices.ContainsFunc(system.Tasks, func(t treefmt.Task) bool { return t.Power > 0 })
}

// follow looks for a rail that has stopped following the load.
func (a *account) follow(s sample, cores float64) {
	for _, rail := range s.rails {
		if !followsTasks(rail.Name, len(s.rails)) {
			continue
		}
		p := a.plateaus[rail.Name]
		if p == nil {
			p = &plateau{}
			a.plateaus[rail.Name] = p
		}
		was := p.stuck()
		if p.add(s.at, rail.Changed, cores); p.stuck() && !was {
			a.distrust(s.at, fmt.Sprintf("rail %s: %v", rail.Name, p))
		}
	}
}

// distrust marks the run as unverified for good: a later reading says nothing of this time.
func (a *account) distrust(at sys.Instant, why string) (logged bool) {
	if a.doubt == "" {
		a.doubt = why
	}
	if a.system.TDP > 0 {
		return a.log.print(at, "the TDP is not verified: "+why)
	}
	return a.readings > 0 && a.log.print(at, "power is not measured: "+why)
}

// current is the latest reading of each rail, with an error for one that is stuck.
func (a *account) current() []railReading {
	rails := slices.Clone(a.latest.rails)
	for i, rail := range rails {
		if p := a.plateaus[rail.Name]; rail.Err == nil && p != nil && p.stuck() {
			rails[i].Err = fmt.Errorf("%v", p)
		}
	}
	return rails
}
