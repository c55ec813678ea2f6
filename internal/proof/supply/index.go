package supply

import (
	"cmp"
	"slices"

	"mcrt/internal/host/parallel"
	"mcrt/internal/proof/explore"
	"mcrt/treefmt"
)

// Class picks the jobs of one criticality.
type Class bool

// The classes.
const (
	HC Class = true
	LC Class = false
)

func (c Class) has(sys *treefmt.System, job treefmt.JobID) bool {
	return sys.TaskOf(job).Critical == bool(c)
}

// Index returns, by table, what the part that a period can reach gives the jobs of a class.
// Its figures mean something only if each job has one check, and one core at a time.
func Index(g *explore.Graph, class Class) []Table {
	ids, tables := g.Reachable(), make([]Table, len(g.Tables))
	scratch := make([][]*Supply, parallel.Workers)
	for _, ids := range [][]treefmt.TableID{ids[:1], ids[1:]} { // the root first
		root := tables[treefmt.RootTable]
		parallel.For(len(ids), func(worker, i int) {
			if scratch[worker] == nil {
				scratch[worker] = make([]*Supply, len(g.System.Jobs))
			}
			tables[ids[i]] = index(g, ids[i], listed(g, ids[i], class, root), scratch[worker])
			if class == LC { // HC precedence is a rule of the proof, so it never delays a job
				noteReadiness(g, ids[i], tables[ids[i]], root)
			}
		})
	}
	return tables
}

// index takes byJob all nil, and leaves it so.
func index(g *explore.Graph, id treefmt.TableID, table Table, byJob []*Supply) Table {
	for i := range table {
		byJob[table[i].Job] = &table[i]
	}
	for _, s := range g.Tables[id].Slices {
		if own := byJob[s.Job]; own != nil && s.End > g.Entry[id] {
			own.spans = append(own.spans, span{start: s.Start, end: s.End})
		}
	}
	for i := range table {
		table[i].sumUp()
	}
	for _, s := range table {
		byJob[s.Job] = nil
	}
	return table
}

// listed has the jobs that a table checks, and those that it gives a slice and leaves to the root.
func listed(g *explore.Graph, id treefmt.TableID, class Class, root Table) Table {
	checks, count := g.Tables[id].Checks, 0
	wanted := func(c treefmt.Check) bool { return c.At >= g.Entry[id] && class.has(g.System, c.Job) }
	for _, c := range checks {
		if wanted(c) {
			count++
		}
	}
	table := make(Table, 0, count)
	for i, c := range checks {
		if wanted(c) {
			table = append(table, Supply{Job: c.Job, Check: c.At, order: int32(i), overhead: g.System.Overhead})
		}
	}
	byJob := func(a, b Supply) int { return cmp.Compare(a.Job, b.Job) }
	slices.SortFunc(table, byJob)
	rejoin := g.Tables[id].Rejoin
	if rejoin == 0 {
		return table
	}
	for _, s := range g.Tables[id].Slices {
		if table[:count].Find(s.Job) != nil {
			continue
		}
		if left := leftToRoot(root, s.Job, rejoin); left != nil {
			table = append(table, *left)
		}
	}
	slices.SortFunc(table, byJob)
	return slices.CompactFunc(table, func(a, b Supply) bool { return a.Job == b.Job })
}

// noteReadiness finds the last check of each job's predecessors.
func noteReadiness(g *explore.Graph, id treefmt.TableID, table, root Table) {
	t := &g.Tables[id]
	for i := range table {
		if own := root.Find(table[i].Job); t.Rejoin != 0 && own != nil && own.ready > t.Rejoin {
			table[i].ready = own.ready
		}
	}
	for _, c := range t.Checks {
		for _, next := range g.Tree.Successors(g.Tree.Job(c.Job)) {
			if own := table.Find(next); own != nil {
				own.ready = max(own.ready, c.At)
			}
		}
	}
}

// sumUp fills in what follows each span.
func (s *Supply) sumUp() {
	for i := len(s.spans) - 1; i > 0; i-- {
		next := s.spans[i]
		s.spans[i-1].later = next.later + excess(next.end, next.start+s.overhead)
	}
}
