package plan

import (
	"slices"

	"mcrt/treefmt"
)

// graph is the tables that the root reaches, and what they take in the file.
type graph struct {
	root        *table
	size, limit int64
	walks       int
}

// use counts one more edge into t.
func (g *graph) use(t *table) {
	if t.edgesIn++; t.edgesIn == 1 {
		g.size += t.size
		t.targets(g.use)
	}
}

func (g *graph) release(t *table) {
	if t.edgesIn--; t.edgesIn == 0 {
		g.size -= t.size
		t.targets(g.release)
	}
}

// setRoot makes root the root, and reports whether its tables fit. If not, it leaves them counted.
func (g *graph) setRoot(root *table) bool {
	if g.root != nil {
		g.release(g.root)
	}
	g.root = root
	g.use(root)
	return g.size <= g.limit
}

// redirect replaces an edge of a table, unless the file would then be too large.
func (g *graph) redirect(from *table, old *edge, better edge) bool {
	if from.edgesIn == 0 {
		return false
	}
	g.use(better.to)
	g.release(old.to)
	if g.size > g.limit {
		g.use(old.to)
		g.release(better.to)
		return false
	}
	better.tried, better.gain = old.tried, old.gain
	*old = better
	return true
}

// reach lists the given tables and all that they lead to, highest level first.
func (g *graph) reach(from []*table) []*table {
	g.walks++
	var all []*table
	visit := func(t *table) {
		if t.lastWalk != g.walks {
			t.lastWalk = g.walks
			all = append(all, t)
		}
	}
	for _, t := range from {
		visit(t)
	}
	for done := 0; done != len(all); done++ { // the list grows meanwhile
		all[done].targets(visit)
	}
	rank := func(t *table) int { return 2*t.faults - int(t.mode) }
	slices.SortStableFunc(all, func(a, b *table) int { return rank(b) - rank(a) })
	return all
}

// export numbers the tables from the root.
func (g *graph) export() []treefmt.Table {
	tables := g.reach([]*table{g.root})
	ids := make(map[*table]treefmt.TableID, len(tables))
	for id, t := range tables {
		ids[t] = treefmt.TableID(id)
	}
	out := make([]treefmt.Table, len(tables))
	for id, t := range tables {
		out[id] = t.export(func(to *table) treefmt.TableID { return ids[to] })
	}
	return out
}
