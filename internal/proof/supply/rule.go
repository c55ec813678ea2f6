package supply

import (
	"slices"
	"sort"

	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// ruleCase is one case of the supply rule: what the source would give from one instant on bounds a
// job's need, and the target must meet that from another on.
type ruleCase struct {
	edge           int // in the bundle
	source, target treefmt.Micros
	held           bool
}

// applyRule finds the bundle's shortfalls, and carries holds on to its target.
func (a *auditor) applyRule() {
	first := a.bundle.Edges[0]
	a.target, a.kind = a.supplies[first.To], first.Kind
	if a.root != nil {
		a.narrow()
	}
	a.checkCauses()
	a.checkUnheld()
	a.checkHeld()
}

// resume is when the target's jobs may run after a switch at an edge.
func (a *auditor) resume(edge int) treefmt.Micros {
	if a.kind == scenario.Overrun {
		return a.bundle.Edges[edge].At + a.System.ModeSwitch
	}
	return a.bundle.Edges[edge].At
}

// checkCauses looks at the job whose event each edge answers, and starts the hold that comes of it.
func (a *auditor) checkCauses() {
	for i, e := range a.bundle.Edges {
		if a.kind == scenario.Overrun {
			a.carry(hold{everyJob, e.At, a.resume(i)}, i, i+1)
		}
		if !a.class.has(a.System, e.Job) {
			continue
		}
		target := a.target.Find(e.Job)
		budget := a.targetBudget(e.Job, target)
		short := Shortfall{Job: e.Job, First: i, End: i + 1, Edge: i, Need: budget - a.System.TaskOf(e.Job).WCET, From: a.resume(i)}
		if a.kind == scenario.Fault {
			recovered := e.At + a.System.Recovery
			a.carry(hold{e.Job, e.At, recovered}, i, i+1)
			short.Need, short.From = budget, a.modeSwitchEnd(e.At, recovered)
			short.Held = short.From > recovered
		}
		if target.From(short.From) < short.Need {
			a.bundle.Shortfalls = append(a.bundle.Shortfalls, short)
		}
	}
}

// modeSwitchEnd is the end of the last mode switch that can be pending at an instant, but at least earliest.
func (a *auditor) modeSwitchEnd(at, earliest treefmt.Micros) treefmt.Micros {
	for _, h := range slices.Backward(a.pending.ending(earliest, at+a.System.ModeSwitch)) {
		if h.job == everyJob && h.from <= at {
			return h.until
		}
	}
	return earliest
}

// carry takes a hold along some of the edges. The root's own edges are proved without any, so none may outlast a rejoin.
func (a *auditor) carry(h hold, first, end int) {
	to := a.bundle.Edges[0].To
	if h.meetsCheck(&a.Tables[to]) {
		a.carried = append(a.carried, carriedHold{to, h})
	}
	if rejoin := a.Tables[to].Rejoin; rejoin != 0 && h.until > rejoin && (h.job != everyJob || a.class == HC) {
		short := Shortfall{Job: h.job, First: first, End: end, Edge: first, From: h.until, Rejoins: true}
		if h.job == everyJob {
			short.Job = a.bundle.Edges[first].Job
		}
		a.bundle.Shortfalls = append(a.bundle.Shortfalls, short)
	}
}

// targetBudget is what a job must have had by its check in the target.
func (a *auditor) targetBudget(job treefmt.JobID, target *Supply) treefmt.Micros {
	return a.System.TaskOf(job).Budget(target.mode(a.Tables[a.bundle.Edges[0].To].Mode))
}

// checkUnheld is the case of the jobs that no earlier switch still keeps from running.
func (a *auditor) checkUnheld() {
	a.cases = a.cases[:0]
	for i, e := range a.bundle.Edges {
		a.cases = append(a.cases, ruleCase{edge: i, source: e.At, target: a.resume(i)})
	}
	targets := a.target
	for i := range a.source {
		if s := &a.source[i]; int(s.order) > a.bundle.Edges[0].Check {
			a.sweep(s, targets.seek(s.Job), a.cases[:a.edgesBefore(s)])
		}
	}
}

// checkHeld makes a separate case of each hold that is pending at one of the edges.
func (a *auditor) checkHeld() {
	a.cases = a.cases[:0]
	edges := a.bundle.Edges
	for _, h := range a.pending.ending(edges[0].At, edges[len(edges)-1].At+a.longestHold()) {
		first, end := a.edgeAt(h.from), a.edgeAt(h.until)
		if first == end {
			continue
		}
		a.carry(hold{h.job, edges[first].At, h.until}, first, end)
		// The last of the edges is the worst: an overrun there keeps the job waiting the longest.
		c := ruleCase{edge: end - 1, source: h.until, target: max(h.until, a.resume(end-1)), held: true}
		if h.job == everyJob {
			a.cases = append(a.cases, c)
		} else if s := a.source.Find(h.job); s != nil && s.Check > h.until {
			a.sweep(s, a.target.Find(h.job), []ruleCase{c})
		}
	}
	targets := a.target
	for i := 0; i < len(a.source) && len(a.cases) > 0; i++ {
		// From its check on a job needs nothing, and checkUnheld has seen to the check itself.
		s := &a.source[i]
		n := sort.Search(len(a.cases), func(i int) bool { return a.cases[i].source >= s.Check })
		a.sweep(s, targets.seek(s.Job), a.cases[:n])
	}
}

func (a *auditor) longestHold() treefmt.Micros { return max(a.System.Recovery, a.System.ModeSwitch) }

// edgesBefore counts the edges at which a job may not have passed yet.
func (a *auditor) edgesBefore(s *Supply) int {
	edges := a.bundle.Edges
	return sort.Search(len(edges), func(i int) bool { return edges[i].Check >= int(s.order) })
}

// edgeAt is the position of the first edge from the given instant on.
func (a *auditor) edgeAt(at treefmt.Micros) int {
	edges := a.bundle.Edges
	return sort.Search(len(edges), func(i int) bool { return edges[i].At >= at })
}

// sweep applies the supply rule to one job in cases that are in order of time, up to its first
// shortfall. Need and supply both only fall, so it leaps over all cases in which the target
// still meets an earlier need. That leaves little but those within the job's slices.
func (a *auditor) sweep(source, target *Supply, cases []ruleCase) {
	for len(cases) > 0 {
		need := a.need(source, target, cases[0])
		met := sort.Search(len(cases), func(i int) bool {
			return target == nil || target.Check < a.bundle.Edges[cases[i].edge].At || target.From(cases[i].target) < need
		})
		if met == 0 {
			a.fallShort(source, cases[0], need)
			return
		}
		cases = cases[met:]
	}
}

// need bounds the work that a job still needs, given that the source would have been enough.
func (a *auditor) need(source, target *Supply, c ruleCase) treefmt.Micros {
	left := source.continuing(c.source)
	if c.held {
		left = source.joining(c.source)
	}
	budget := a.System.TaskOf(source.Job).Budget(source.mode(a.mode))
	return excess(a.targetBudget(source.Job, target), excess(budget, left))
}

func (a *auditor) fallShort(source *Supply, c ruleCase, need treefmt.Micros) {
	short := Shortfall{Job: source.Job, First: c.edge, End: a.edgesBefore(source), Edge: c.edge, Need: need, From: c.target, Held: c.held}
	if c.held {
		short.First = a.edgeAt(excess(c.source, a.longestHold()))
	}
	a.bundle.Shortfalls = append(a.bundle.Shortfalls, short)
}
