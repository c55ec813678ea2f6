package verify

import (
	"math/rand/v2"
	"slices"

	"mcrt/dispatcher"
	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// mostWalks spares a small system, whose every scenario is tried next, most of the effort.
const mostWalks = 2000

// walkToBreach walks from the root to the breach along seeded random routes, until one does harm.
// The first to arrive becomes the breach's scenario meanwhile.
func (s *search) walkToBreach() bool {
	w := walk{search: s, latest: s.latestEntries(), random: rand.New(rand.NewPCG(1, 1)), ahead: explore.NewRun(s.Tree)}
	for n := 0; n < mostWalks && s.effort > 0; n++ {
		run := explore.NewRun(s.Tree)
		if !w.toTable(run) || !w.toEdge(run) {
			continue
		}
		if s.breach.Scenario == "" {
			s.breach.Scenario = run.Scenario().Format(s.System)
		}
		if s.try(run.Scenario()) {
			return true
		}
		if s.breach.Table == treefmt.RootTable {
			break // there is no other route
		}
	}
	return false
}

// latestEntries gives, for each table that leads to the breach, the last instant from which it does.
func (s *search) latestEntries() map[treefmt.TableID]treefmt.Micros {
	latest := map[treefmt.TableID]treefmt.Micros{s.breach.Table: s.breach.At}
	for _, id := range slices.Backward(s.Reachable()) {
		for e := range s.Edges(id) {
			if until, leads := latest[e.To]; leads && e.To != treefmt.NoTable && e.At <= until {
				latest[id] = e.At
			}
		}
	}
	return latest
}

type walk struct {
	*search
	latest map[treefmt.TableID]treefmt.Micros
	random *rand.Rand
	ahead  *explore.Run
}

func (w *walk) toTable(run *explore.Run) bool {
	for run.Table() != w.breach.Table {
		exits := w.exits(run)
		if len(exits) == 0 || !w.take(run, w.choose(exits)) {
			return false
		}
	}
	return true
}

func (w *walk) toEdge(run *explore.Run) bool {
	e := w.breach.edge
	return e == nil || w.take(run, scenario.Event{Kind: e.Kind, Job: e.Job})
}

// exits lists the events that take the run out of its table towards the breach, while the breach's jobs are pending.
func (w *walk) exits(run *explore.Run) (exits []scenario.Event) {
	w.effort -= len(w.System.Jobs)
	ahead := w.ahead
	ahead.CopyFrom(run)
	for ahead.Next() {
		for _, kind := range scenario.Kinds {
			if ahead.Can(kind) && w.leadsOn(ahead, kind) {
				exits = append(exits, scenario.Event{Kind: kind, Job: ahead.Due})
			}
		}
		if e := w.breach.edge; e != nil && ahead.Due == e.Job || slices.Contains(w.breach.jobs, ahead.Due) {
			break
		}
		if ahead.Pass() != dispatcher.Completed {
			break
		}
	}
	return exits
}

func (w *walk) leadsOn(run *explore.Run, kind scenario.Kind) bool {
	target := run.Target(kind)
	until, leads := w.latest[target]
	return leads && target != treefmt.NoTable && run.Now() <= until
}

// choose favours the ends: the first exit leaves jobs the most to do, and the last leaves a
// recovery or a mode switch pending at the breach.
func (w *walk) choose(exits []scenario.Event) scenario.Event {
	switch w.random.IntN(3) {
	case 0:
		return exits[0]
	case 1:
		return exits[len(exits)-1]
	}
	return exits[w.random.IntN(len(exits))]
}

// take goes on to the event's check, and reports whether the event could happen there.
func (w *walk) take(run *explore.Run, e scenario.Event) bool {
	for run.Next() {
		if run.Due == e.Job {
			if !run.Can(e.Kind) {
				return false
			}
			run.Inject(e.Kind)
			return true
		}
		if run.Pass() != dispatcher.Completed {
			return false
		}
	}
	return false
}
