package inspect

import (
	"slices"

	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// finishSearch looks for each task's latest finish. Its latest check in any table is a bound, but
// may not be reached: a shared table also lists jobs that have passed on every path to it.
type finishSearch struct {
	*explore.Graph
	effort
	runs   runs
	found  []treefmt.Micros // by task
	visits []int            // by table
	limit  int              // of visits
	cut    bool             // some scenario was left out
}

// noteFinishes fills in the tasks' finishes. The search enters each table once, and then ever more
// often, until it has met every bound, tried every scenario, or spent the effort.
func noteFinishes(g *explore.Graph, tasks []Task, allowed effort) {
	quiet, bound := latestChecks(g, g.Layers[0]), latestChecks(g, g.Reachable())
	s := &finishSearch{Graph: g, effort: allowed, found: slices.Clone(quiet), cut: true}
	s.runs.reach(g, 0, &s.effort)
	for s.limit = 1; s.cut && s.effort > 0 && !slices.Equal(s.found, bound); s.limit *= 8 {
		s.visits, s.cut = make([]int, len(g.Tables)), false
		s.runs[0].CopyFrom(explore.NewRun(g.Tree))
		s.visit(0)
	}
	if !s.cut {
		bound = s.found
	}
	for i := range tasks {
		tasks[i].QuietFinish, tasks[i].LatestFinish, tasks[i].LatestFinishExact = quiet[i], bound[i], bound[i] == s.found[i]
	}
}

func latestChecks(g *explore.Graph, tables []treefmt.TableID) []treefmt.Micros {
	latest := make([]treefmt.Micros, len(g.System.Tasks))
	for _, id := range tables {
		for _, c := range g.Tables[id].Checks {
			if c.At >= g.Entry[id] {
				raise(latest, g.System, c.Job, c.At)
			}
		}
	}
	return latest
}

// raise notes that a job ends at an instant, in its task's own time.
func raise(latest []treefmt.Micros, sys *treefmt.System, job treefmt.JobID, at treefmt.Micros) {
	task, start := sys.Jobs[job].Task, sys.Jobs[job].Release-sys.TaskOf(job).Release
	latest[task] = max(latest[task], at-min(at, start))
}

func (s *finishSearch) visit(depth int) {
	run := s.runs[depth]
	for run.Next() {
		for _, kind := range scenario.Kinds {
			// An event with no edge drops a job, which makes none end later.
			if run.Can(kind) && run.Target(kind) != treefmt.NoTable && s.admit(run.Target(kind)) {
				s.runs.reach(s.Graph, depth+1, &s.effort)
				s.runs[depth+1].CopyFrom(run)
				s.runs[depth+1].Inject(kind)
				s.visit(depth + 1)
			}
		}
		raise(s.found, s.System, run.Due, run.Now())
		run.Pass()
	}
	s.pay(s.System, run)
}

func (s *finishSearch) admit(table treefmt.TableID) bool {
	if s.effort <= 0 || s.visits[table] == s.limit {
		s.cut = true
		return false
	}
	s.visits[table]++
	return true
}
