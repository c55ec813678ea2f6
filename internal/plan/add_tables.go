package plan

import (
	"slices"

	"mcrt/internal/host/parallel"
)

// addTables plans a table for each edge, and keeps those that pay. It reports whether it kept any.
func (p *planner) addTables(batch []weightedEdge) (kept bool) {
	room := (p.options.MaxSize - p.size) / 4
	parallel.For(len(batch), func(id, i int) {
		w, we := p.workers[id], &batch[i]
		checks := int64(len(we.from.checks))
		w.begin(400*checks*checks+int64(we.probability*stepsPerProbability), room)
		w.rememberTargets(we.from) // a sibling's children are likely to fit ours
		for _, sibling := range slices.Clone(w.recent[we.from.after(we.kind).index()]) {
			if len(w.recent[sibling.index()]) < 8 {
				w.rememberTargets(sibling)
			}
		}
		w.rememberTargets(we.edge().to)
		we.found = w.planLeastLoss(w.stateAt(we.from, we.index, we.kind), we.from, we.edge().to, we.probability)
	})

	threshold := batch[len(batch)-1].gainPerCheck / 4
	w, fresh := p.workers[0], map[*table][]*table{}
	for i := range batch {
		we := &batch[i]
		old := we.edge()
		old.tried, old.gain = true, 0
		if we.found.to == nil || we.from.edgesIn == 0 {
			continue
		}
		better := w.preferShared(we, fresh[we.from])
		gain := p.cost(*old, we.probability) - p.cost(better, we.probability)
		if old.gain = float32(max(gain, 0)); we.perCheck(gain*we.probability) < threshold {
			continue
		}
		if old.gain = 0; p.redirect(we.from, old, better) {
			fresh[we.from] = append(fresh[we.from], better.to)
			kept = true
		}
	}
	return kept
}

// preferShared returns the replacement that was found for an edge, unless one into a table that its
// siblings have just got is as good.
func (w *worker) preferShared(we *weightedEdge, fresh []*table) edge {
	if len(fresh) == 0 {
		return we.found
	}
	st := w.stateAt(we.from, we.index, we.kind)
	for _, t := range fresh {
		if t.level != st.level {
			continue
		}
		if e, fits := st.enter(t, int(we.found.loss()), &w.steps); fits && w.cost(e, we.probability) <= w.cost(we.found, we.probability) {
			return e
		}
	}
	return we.found
}
