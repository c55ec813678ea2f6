package supply

import (
	"cmp"
	"slices"
	"sort"

	"mcrt/treefmt"
)

// everyJob is the job of a hold that is a mode switch.
const everyJob = treefmt.NoJob

// hold is a recovery or a mode switch that may be pending in a table: on some path to it, the
// job cannot run between the two instants.
type hold struct {
	job         treefmt.JobID
	from, until treefmt.Micros
}

// holds are ordered by their ends.
type holds []hold

// merged orders h, and of the holds that differ only in their start keeps the one that covers the rest.
func (h holds) merged() holds {
	slices.SortFunc(h, func(a, b hold) int {
		if a.until != b.until {
			return cmp.Compare(a.until, b.until)
		}
		return cmp.Or(cmp.Compare(a.job, b.job), cmp.Compare(a.from, b.from))
	})
	return slices.CompactFunc(h, func(a, b hold) bool { return a.until == b.until && a.job == b.job })
}

// ending returns those that end after one instant, and by another.
func (h holds) ending(after, by treefmt.Micros) holds {
	h = h[sort.Search(len(h), func(i int) bool { return h[i].until > after }):]
	return h[:sort.Search(len(h), func(i int) bool { return h[i].until > by })]
}

// meetsCheck reports whether a table can be left while the hold is pending. If not, the edge that
// entered the table has accounted for it in full.
func (h hold) meetsCheck(table *treefmt.Table) bool {
	checks := table.Checks
	i := sort.Search(len(checks), func(i int) bool { return checks[i].At >= h.from })
	return i < len(checks) && checks[i].At < h.until
}
