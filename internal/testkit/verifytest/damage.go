package verifytest

import (
	"math/rand/v2"
	"slices"

	"mcrt/treefmt"
)

// Damage returns a copy of the tables with one slice, check, edge or rejoin changed, and their tree.
// The file is well formed; the guarantee may or may not survive.
func Damage(random *rand.Rand, sys *treefmt.System, tables []treefmt.Table) ([]treefmt.Table, *treefmt.Tree) {
	for {
		damaged := slices.Clone(tables)
		table := &damaged[random.IntN(len(damaged))]
		table.Slices, table.Checks = slices.Clone(table.Slices), slices.Clone(table.Checks)
		switch {
		case table.Rejoin != 0 && random.IntN(4) == 0:
			table.Rejoin = nudge(random, nudge(random, table.Rejoin)) + treefmt.Micros(random.IntN(2)*random.IntN(8))
		case len(table.Slices) > 0 && random.IntN(3) > 0:
			damageSlice(random, sys, table)
		case len(table.Checks) > 0:
			damageCheck(random, len(tables), table)
		}
		if file, err := treefmt.Encode(sys, "test", damaged); err == nil {
			if tree, err := treefmt.Open(file); err == nil {
				return damaged, tree
			}
		}
	}
}

// nudge moves an instant a little.
func nudge(random *rand.Rand, at treefmt.Micros) treefmt.Micros {
	return treefmt.Micros(max(int(at)+[]int{-3, -2, -1, -1, 1, 1, 2, 3}[random.IntN(8)], 0))
}

func damageSlice(random *rand.Rand, sys *treefmt.System, table *treefmt.Table) {
	i := random.IntN(len(table.Slices))
	s := &table.Slices[i]
	job, end := s.Job, s.End
	switch random.IntN(8) {
	case 0:
		table.Slices = slices.Delete(table.Slices, i, i+1)
		return
	case 1:
		s.Core = random.IntN(sys.Cores)
	case 2:
		s.Start = nudge(random, s.Start)
	case 3:
		s.End = nudge(random, s.End)
	case 4:
		rest := treefmt.Slice{Job: job, Core: random.IntN(sys.Cores), Start: nudge(random, s.Start+2), End: end}
		s.End = s.Start + 2
		table.Slices = append(table.Slices, rest)
		return
	default:
		start := nudge(random, s.Start)
		s.Start, s.End = start, start+s.End-s.Start
	}
	// The check keeps its place at the slice's end, or nearly every change would break the same rule.
	for i, c := range table.Checks {
		if c.Job == job && c.At == end {
			table.Checks[i].At = s.End
		}
	}
}

func damageCheck(random *rand.Rand, tables int, table *treefmt.Table) {
	i := random.IntN(len(table.Checks))
	c := &table.Checks[i]
	switch random.IntN(8) {
	case 0:
		job := c.Job
		table.Checks = slices.Delete(table.Checks, i, i+1)
		table.Slices = slices.DeleteFunc(table.Slices, func(s treefmt.Slice) bool { return s.Job == job })
	case 1:
		c.At = nudge(random, c.At)
	case 2, 3, 4:
		c.Fault = treefmt.TableID(random.IntN(tables))
	default:
		c.Overrun = treefmt.TableID(random.IntN(tables))
	}
}
