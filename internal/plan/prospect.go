package plan

import (
	"cmp"
	"math"
	"slices"

	"mcrt/internal/replay/scenario"
)

// prospect is an edge that a table of its own may improve.
type prospect struct {
	from  *table
	index int
	kind  scenario.Kind
	mass  float64
	worth float64 // LC jobs a period that it may save, for each check of the new table

	found edge
}

// perCheck divides a gain by the rough size of the table that would bring it.
func (p *prospect) perCheck(gain float64) float64 {
	return gain / float64(len(p.from.checks)-p.index+4)
}

func (p *prospect) edge() *edge { return &p.from.checks[p.index].edges[p.kind] }

// survey brings every table's losses up to date, and returns those that the root reaches, highest level first.
func (p *planner) survey() []*table {
	all := p.reach(append([]*table{p.root}, p.rungs...))
	for _, t := range slices.Backward(all) {
		p.odds.evaluate(t)
		t.mass = 0
		for i := range t.checks {
			t.checks[i].arrival = 0
		}
		p.surveyed += int64(4 * len(t.checks))
	}
	return slices.DeleteFunc(all, func(t *table) bool { return t.users == 0 })
}

// flow visits every edge of the surveyed tables, with its share of the periods, and notes the popular tables.
func (p *planner) flow(tables []*table, visit func(prospect)) {
	p.root.checks[0].arrival = 1
	for _, t := range tables {
		p.odds.flow(t, func(index int, kind scenario.Kind, mass float64) {
			visit(prospect{from: t, index: index, kind: kind, mass: mass})
		})
	}
	p.offerRungs()
	byMass := slices.Clone(tables)
	slices.SortStableFunc(byMass, func(a, b *table) int { return cmp.Compare(b.mass, a.mass) })
	for _, t := range byMass {
		if list := &p.popular[t.index()]; len(*list) < popularTables && !slices.Contains(*list, t) {
			*list = append(*list, t)
		}
	}
}

// prospects lists the edges that are worth a look.
func (p *planner) prospects(tables []*table) (all []prospect) {
	p.flow(tables, func(pr prospect) {
		gain := pr.edge().loss()
		if pr.edge().tried {
			gain = min(gain, float64(pr.edge().gain))
		}
		if gain = float64(gain * pr.mass); gain > negligible {
			pr.worth = pr.perCheck(gain)
			all = append(all, pr)
		}
	})
	return all
}

// mostWorth returns the best so many prospects, in order.
func mostWorth(all []prospect, count int) []prospect {
	keys := make([]uint64, len(all)) // plain numbers sort several times faster than structs
	for i := range all {
		keys[i] = uint64(^math.Float32bits(float32(all[i].worth)))<<32 | uint64(i)
	}
	slices.Sort(keys)
	best := make([]prospect, min(count, len(all)))
	for i := range best {
		best[i] = all[uint32(keys[i])]
	}
	return best
}
