package plan

import (
	"slices"

	"mcrt/internal/host/parallel"
)

// specialise plans a table for each prospect, and keeps those that pay. It reports whether it kept any.
func (p *planner) specialise(batch []prospect) (kept bool) {
	room := (p.options.MaxSize - p.size) / 4
	parallel.For(len(batch), func(id, i int) {
		w, pr := p.workers[id], &batch[i]
		checks := int64(len(pr.from.checks))
		w.begin(400*checks*checks+int64(pr.mass*stepsPerMass), room)
		w.rememberTargets(pr.from) // a sibling's children are likely to fit ours
		for _, sibling := range slices.Clone(w.recent[pr.from.after(pr.kind).index()]) {
			if len(w.recent[sibling.index()]) < 8 {
				w.rememberTargets(sibling)
			}
		}
		w.rememberTargets(pr.edge().to)
		pr.found = w.tailor(w.stateAt(pr.from, pr.index, pr.kind), pr.from, pr.edge().to, pr.mass)
	})

	bar := batch[len(batch)-1].worth / 4
	w, fresh := p.workers[0], map[*table][]*table{}
	for i := range batch {
		pr := &batch[i]
		old := pr.edge()
		old.tried, old.gain = true, 0
		if pr.found.to == nil || pr.from.users == 0 {
			continue
		}
		better := w.preferShared(pr, fresh[pr.from])
		gain := p.cost(*old, pr.mass) - p.cost(better, pr.mass)
		if old.gain = float32(max(gain, 0)); pr.perCheck(gain*pr.mass) < bar {
			continue
		}
		if old.gain = 0; p.redirect(pr.from, old, better) {
			fresh[pr.from] = append(fresh[pr.from], better.to)
			kept = true
		}
	}
	return kept
}

// preferShared returns the edge that was found for a prospect, unless one into a table that its
// siblings have just got is as good.
func (w *worker) preferShared(pr *prospect, fresh []*table) edge {
	if len(fresh) == 0 {
		return pr.found
	}
	st := w.stateAt(pr.from, pr.index, pr.kind)
	for _, t := range fresh {
		if t.level != st.level {
			continue
		}
		if e, fits := st.enter(t, int(pr.found.loss()), &w.steps); fits && w.cost(e, pr.mass) <= w.cost(pr.found, pr.mass) {
			return e
		}
	}
	return pr.found
}
