package plan

import (
	"slices"

	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// plantOn plants a root on a ladder that fits with every job, and reports whether the file has room.
// The ladder moves as far from the deadlines as still leaves the root free to run early.
func (p *planner) plantOn(l *ladder) bool {
	spare := -l.measure(p.workers[0].scheduler)
	var root *table
	for _, l.margin = range []timeline.Micros{spare * 3 / 4, spare / 2, 0} {
		l.measure(p.workers[0].scheduler)
		if root = p.earlyRoot(l); root != nil {
			break
		}
	}
	if p.adopt(l); root == nil {
		root = l.rungs[p.top().index()]
	}
	root.restOn(l)
	root.weigh(p.cores)
	if p.plant(root) {
		return true
	}
	p.rungs, l.margin = nil, 0
	return false
}

// earlyRoot plans forwards a root from which the ladder can take over, with the fewest slices and
// then the lowest peak power. It returns nil if it finds none.
func (p *planner) earlyRoot(l *ladder) *table {
	p.setOrders(l, l)
	w, top := p.workers[0], p.top().index()
	w.begin(hasty.secure, 0)
	var best *table
	consider := func(o order) {
		d := w.draft(w.startState(), o, nil)
		if d.missed != treefmt.NoJob || slices.ContainsFunc(d.checks, func(c check) bool { return c.at > p.floorDue[top][c.job] }) {
			return
		}
		if best == nil || p.compareTidiness(d.table, best) < 0 {
			best = d.table
		}
	}
	for _, style := range []style{steady, steady | rescue, rescue} {
		consider(order{latest: l.start, style: style})
		consider(order{latest: p.floorDue, style: style})
	}
	if best == nil {
		consider(w.polish(w.startState(), nil))
	}
	return best
}
