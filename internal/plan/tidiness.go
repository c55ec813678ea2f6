package plan

import (
	"cmp"
	"slices"

	"mcrt/internal/replay/timeline"
)

// compareTidiness orders tables that serve equally well: fewer slices first, and so fewer
// preemptions and migrations, then lower peak power.
func (m *model) compareTidiness(a, b *table) int {
	if len(a.slices) != len(b.slices) {
		return cmp.Compare(len(a.slices), len(b.slices))
	}
	return cmp.Compare(m.peak(a), m.peak(b))
}

func (m *model) peak(t *table) (peak int64) {
	type change struct {
		at    timeline.Micros
		power int64
	}
	changes := make([]change, 0, 2*len(t.slices))
	for _, sl := range t.slices {
		changes = append(changes, change{sl.start, m.jobs[sl.job].power}, change{sl.end, -m.jobs[sl.job].power})
	}
	slices.SortFunc(changes, func(a, b change) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.power, b.power)) })
	var power int64
	for _, c := range changes {
		power += c.power
		peak = max(peak, power)
	}
	return peak
}
