package plan

import (
	"context"

	"mcrt/internal/host/parallel"
)

const (
	// popularTables is how many of a level's most visited tables every edge is tried against.
	popularTables = 24
	// relinkedEach is how many edges a round tries to relink for each that it plans a table for, at least.
	// With many jobs, a new table serves many neighbouring edges.
	relinkedEach = 4
	// negligible is an expected loss, in LC jobs a period, that is not worth a table.
	negligible = 3e-8
)

// cost is what an edge that the given share of periods take is judged by.
//
// A new table has only shared tables to fall back on, so it can look worse than a rung that gives up
// several LC jobs at once. While there is budget to plan its children, a likely state therefore
// counts little of the losses further down. Afterwards relinking takes back what did not pay.
func (b *basis) cost(e edge, mass float64) float64 {
	if b.hopeful && mass >= likely {
		return float64(e.lost) + (e.loss()-float64(e.lost))/8
	}
	return e.loss()
}

// improve spends the flash budget, in rounds, on the edges that lose the most LC jobs.
func (p *planner) improve(ctx context.Context, steps int64) {
	lastStep := p.spent() + steps
	p.replant()
	p.hopeful = true
	p.rounds(ctx, lastStep-steps/2, (p.size+p.limit)/2)
	p.hopeful = false
	p.reconsider()
	p.rounds(ctx, lastStep, p.limit)
}

// rounds goes on until the given step, until the file passes the given size, or until nothing more is gained.
func (p *planner) rounds(ctx context.Context, lastStep, size int64) {
	stepsEach := 8 * int64(len(p.jobs)) * int64(len(p.jobs)) // for a prospect; measured from the first round on
	for stalled := 0; stalled < 3 && p.spent() < lastStep && p.size <= size && ctx.Err() == nil; stalled++ {
		tables := p.survey()
		p.options.Report(Progress{Stage: "saving LC jobs", Tables: len(tables), Size: p.size})
		// A round grows the tree by a part, so that later tables can share the earlier ones.
		began := p.spent()
		count := int(min(int64(8+len(tables)/3), 1+max(lastStep-began, 0)/stepsEach))
		prospects := mostWorth(p.prospects(tables), max(relinkedEach, len(p.jobs)/16)*count)
		if len(prospects) == 0 {
			return
		}
		p.relink(prospects)
		batch := prospects[:min(count, len(prospects))]
		if p.specialise(batch) {
			stalled = -1
		}
		stepsEach = 1 + (p.spent()-began)/int64(len(batch))
	}
}

// replant swaps the root for one that loses fewer LC jobs, if there is one that fits.
func (p *planner) replant() {
	p.survey()
	old, w := p.root, p.workers[0]
	if old.checks[0].loss == 0 {
		return
	}
	w.begin(hasty.secure, p.limit-p.size)
	w.rememberTargets(old)
	if e := w.tailor(w.startState(), old, old, 1); e.to != nil && e.loss() < old.checks[0].loss && !p.plant(e.to) {
		p.plant(old)
	}
}

// reconsider relinks the likely edges by their true losses.
func (p *planner) reconsider() {
	var all []prospect
	p.flow(p.survey(), func(pr prospect) {
		if pr.mass >= likely {
			all = append(all, pr)
		}
	})
	p.relink(all)
}

// relink moves edges to better tables that exist already.
func (p *planner) relink(prospects []prospect) {
	parallel.For(len(prospects), func(id, i int) {
		w, pr := p.workers[id], &prospects[i]
		w.begin(0, 0)
		w.rememberTargets(pr.from)
		pr.found = w.bestEdge(w.stateAt(pr.from, pr.index, pr.kind), *pr.edge())
	})
	for i := range prospects {
		if pr := &prospects[i]; p.cost(pr.found, pr.mass) < p.cost(*pr.edge(), pr.mass) {
			p.redirect(pr.from, pr.edge(), pr.found)
		}
	}
}
