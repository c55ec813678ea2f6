package verify

import (
	"slices"

	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
)

// searchEffort bounds each of the two searches for a scenario, in jobs replayed. It is counted, not
// timed, so that every machine gives the same answer.
const searchEffort = 1_500_000

// search looks for a scenario that shows a breach. The proof's bounds cover all paths at once, so
// a broken rule does not say which path, if any, makes the bound real.
type search struct {
	*prover
	breach    *Breach
	simulator *sim.Simulator
	effort    int // left
}

// findScenario fills in the breach's Scenario and Shows.
func (p *prover) findScenario(breach *Breach) {
	s := &search{prover: p, breach: breach, simulator: sim.New(p.Tree), effort: searchEffort}
	if s.walkToBreach() {
		return
	}
	s.effort = searchEffort
	for events := 0; events <= p.System.Faults+1 && s.effort > 0; events++ {
		if s.tryAll(explore.NewRun(p.Tree), events) {
			return
		}
	}
}

// tryAll tries every way to add the given number of events to a run, as far as the effort lasts.
func (s *search) tryAll(run *explore.Run, events int) bool {
	if events == 0 {
		return s.try(run.Scenario())
	}
	s.effort -= len(s.System.Jobs)
	branch := explore.NewRun(s.Tree)
	for s.effort > 0 && run.Next() {
		for _, kind := range scenario.Kinds {
			if !run.Can(kind) {
				continue
			}
			branch.CopyFrom(run)
			if branch.Inject(kind); s.tryAll(branch, events-1) {
				return true
			}
		}
		run.Pass()
	}
	return false
}

// try replays a scenario, and then again with the last attempts of the breach's jobs taking as
// long as they can, since a slice shows only while its job has work left.
func (s *search) try(events scenario.Scenario) bool {
	if s.confirm(events) {
		return true
	}
	longest := slices.Clone(events)
	for _, job := range s.breach.jobs {
		overrun := scenario.Event{Kind: scenario.Overrun, Job: job, Attempt: 1}
		for events.Has(scenario.Event{Kind: scenario.Fault, Job: job, Attempt: overrun.Attempt}) {
			overrun.Attempt++
		}
		if !events.Has(overrun) {
			longest = append(longest, overrun)
		}
	}
	return len(longest) > len(events) && s.confirm(longest)
}

// confirm reports whether a scenario does harm. If so, it is cut down to the events that it needs
// for that, and becomes the breach's.
func (s *search) confirm(events scenario.Scenario) bool {
	shows := s.replay(events)
	if shows == "" {
		return false
	}
	for i := len(events) - 1; i >= 0; i-- {
		fewer := slices.Delete(slices.Clone(events), i, i+1)
		if still := s.replay(fewer); still != "" {
			events, shows = fewer, still
		}
	}
	s.breach.Scenario, s.breach.Shows = events.Format(s.System), shows
	return true
}

func (s *search) replay(events scenario.Scenario) string {
	s.effort -= len(s.System.Jobs) + replayOverhead
	return harm(s.System.WithBackground(), events, s.simulator.Run(events, 1))
}

// replayOverhead is what a replay costs beside its jobs, in the same unit.
const replayOverhead = 4
