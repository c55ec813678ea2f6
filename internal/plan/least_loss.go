package plan

import (
	"cmp"
	"slices"

	"mcrt/treefmt"
)

const (
	// likelyProbability is the share of periods from which a state is worth every order.
	likelyProbability = 1e-3
	// stepsPerProbability is the extra effort for a state that every period reaches.
	stepsPerProbability = 30e6
	// newOrderFactor is the factor by which a table must lose less to justify leaving its parent's order.
	// Tables in one order fit each other's states best, which their own losses do not show.
	newOrderFactor = 0.8
)

// planLeastLoss plans the table that loses least for st, which the given share of periods reach
// on an edge between two tables. It returns an empty edge if it finds none.
func (w *worker) planLeastLoss(st *state, from, to *table, probability float64) (best edge) {
	drafts := w.drafts(st, from, to, probability)
	slices.SortStableFunc(drafts, func(a, b draft) int { return cmp.Or(cmp.Compare(a.late, b.late), cmp.Compare(a.lost, b.lost)) })
	for _, d := range drafts {
		if best.to != nil && (d.late > 0 && probability < likelyProbability || float64(d.lost) >= best.loss()) || w.link(d.table) != nil {
			continue
		}
		e := d.edgeAt(st.at, d.lost)
		if cost, least := w.cost(e, probability), w.cost(best, probability); best.to == nil || cost < float64(newOrderFactor*least) || e.lost < best.lost && cost < least {
			best = e
		}
	}
	if best.to != nil {
		best.to.computeSize(w.model)
	}
	return best
}

// drafts plans st in the orders that promise most.
//
// A table is judged before it has children of its own, by the tables that it can fall back on. So
// one draft follows the table that st enters now, and can fall back on whatever that one does.
func (w *worker) drafts(st *state, from, to *table, probability float64) (drafts []draft) {
	var tried []*order
	try := func(o *order) (ideal bool) {
		if o == nil || slices.Contains(tried, o) {
			return false
		}
		tried = append(tried, o)
		d := w.draft(st, *o, nil)
		if d.missed != treefmt.NoJob {
			return false
		}
		d.order, drafts = o, append(drafts, d)
		return d.lost == 0 && d.late == 0
	}
	if w.keepEarly && try(&w.safeOrders[0]) { // nothing will be shared, so HC jobs get all the time to spare
		return drafts
	}
	ideal := try(cmp.Or(from.order, &w.lowLossOrders[0]))
	if !st.final() && (to.rung || probability >= likelyProbability) {
		try(to.order)
	}
	for i := range w.lowLossOrders {
		ideal = ideal && probability < likelyProbability || try(&w.lowLossOrders[i])
	}
	if to.keys != nil && !ideal {
		if d := w.draft(st, st.ranked(to.keys, urgentFirst), nil); d.missed == treefmt.NoJob {
			d.keys, drafts = d.ranking, append(drafts, d)
		}
	}
	return drafts
}
