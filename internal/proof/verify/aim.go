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

// aimAtBreach walks from the root to the breach along seeded random routes, until one does harm.
// The first to arrive becomes the breach's scenario meanwhile.
func (s *search) aimAtBreach() bool {
	w := walk{search: s, latest: s.latestEntries(), random: rand.New(rand.NewPCG(1, 1)), scout: explore.NewRun(s.Tree)}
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
	scout  *explore.Run
}

// turn is an event that takes a run closer to the breach.
type turn struct {
	kind scenario.Kind
	job  treefmt.JobID
}

func (w *walk) toTable(run *explore.Run) bool {
	for run.Table() != w.breach.Table {
		turns := w.turns(run)
		if len(turns) == 0 || !w.take(run, w.choose(turns)) {
			return false
		}
	}
	return true
}

func (w *walk) toEdge(run *explore.Run) bool {
	e := w.breach.edge
	return e == nil || w.take(run, turn{e.Kind, e.Job})
}

// turns lists the run's ways out of its table towards the breach, while the breach's jobs are pending.
func (w *walk) turns(run *explore.Run) (turns []turn) {
	w.effort -= len(w.System.Jobs)
	scout := w.scout
	scout.CopyFrom(run)
	for scout.Next() {
		for _, kind := range explore.Kinds {
			if scout.Can(kind) && w.leadsOn(scout, kind) {
				turns = append(turns, turn{kind, scout.Due})
			}
		}
		if e := w.breach.edge; e != nil && scout.Due == e.Job || slices.Contains(w.breach.suspects, scout.Due) {
			break
		}
		if scout.Pass() != dispatcher.Completed {
			break
		}
	}
	return turns
}

func (w *walk) leadsOn(run *explore.Run, kind scenario.Kind) bool {
	target := run.Target(kind)
	until, leads := w.latest[target]
	return leads && target != treefmt.NoTable && run.Now() <= until
}

// choose favours the ends: the first turn leaves jobs the most to do, and the last leaves a
// recovery or a mode switch pending at the breach.
func (w *walk) choose(turns []turn) turn {
	switch w.random.IntN(3) {
	case 0:
		return turns[0]
	case 1:
		return turns[len(turns)-1]
	}
	return turns[w.random.IntN(len(turns))]
}

// take goes on to the turn's check, and reports whether the event could happen there.
func (w *walk) take(run *explore.Run, t turn) bool {
	for run.Next() {
		if run.Due == t.job {
			if !run.Can(t.kind) {
				return false
			}
			run.Suffer(t.kind)
			return true
		}
		if run.Pass() != dispatcher.Completed {
			return false
		}
	}
	return false
}
