// Package explore walks a tree: over its tables, and through the state machine one check at a time.
//
// A tree goes in. Out come a [Graph] of the tables that a period can reach, which any thread may
// read, and a [Run] for each goroutine that searches among scenarios.
package explore

import (
	"iter"

	"mcrt/internal/host/parallel"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// Graph is a tree's tables, decoded and ordered.
type Graph struct {
	Tree   *treefmt.Tree
	System *treefmt.System
	Tables []treefmt.Table
	// Entry is the earliest instant at which an edge enters each table, or Never if none does.
	Entry []treefmt.Micros
	// Layers lists the reachable tables by the number of switches that lead to them, so every
	// edge goes from one layer to the next.
	Layers [][]treefmt.TableID
}

// Edge is a switch that a period can take.
type Edge struct {
	Kind  scenario.Kind
	Job   treefmt.JobID
	At    treefmt.Micros
	Check int             // the position among its table's checks
	To    treefmt.TableID // NoTable if the tree has no answer to the event
}

// NewGraph decodes tree.
func NewGraph(tree *treefmt.Tree) *Graph {
	g := &Graph{Tree: tree, System: tree.System, Tables: make([]treefmt.Table, tree.Tables()), Entry: make([]treefmt.Micros, tree.Tables())}
	parallel.For(len(g.Tables), func(_, id int) {
		g.Tables[id], g.Entry[id] = tree.Table(treefmt.TableID(id)), treefmt.Never
	})
	g.Entry[treefmt.RootTable] = 0
	for layer := []treefmt.TableID{treefmt.RootTable}; len(layer) > 0; layer = g.enterNext(layer) {
		g.Layers = append(g.Layers, layer)
	}
	return g
}

func (g *Graph) enterNext(layer []treefmt.TableID) (next []treefmt.TableID) {
	for _, id := range layer {
		for e := range g.Edges(id) {
			if e.To == treefmt.NoTable {
				continue
			}
			if g.Entry[e.To] == treefmt.Never {
				next = append(next, e.To)
			}
			g.Entry[e.To] = min(g.Entry[e.To], e.At)
		}
	}
	return next
}

// Edges yields, in frame order, one Edge for each event that calls for a switch out of a table.
func (g *Graph) Edges(id treefmt.TableID) iter.Seq[Edge] {
	return func(yield func(Edge) bool) {
		for i := range g.Tables[id].Checks {
			for _, kind := range scenario.Kinds {
				if e, needed := g.EdgeAt(id, i, kind); needed && !yield(e) {
					return
				}
			}
		}
	}
}

// EdgeAt reports whether an event at one of a table's checks calls for a switch, and gives its Edge.
func (g *Graph) EdgeAt(id treefmt.TableID, check int, kind scenario.Kind) (e Edge, needed bool) {
	table := &g.Tables[id]
	c := table.Checks[check]
	switch task := g.System.TaskOf(c.Job); {
	case c.At < g.Entry[id]:
		return Edge{}, false
	case kind == scenario.Fault:
		return Edge{kind, c.Job, c.At, check, c.Fault}, table.Faults > 0 && (task.Critical || !task.NoRetry)
	default:
		return Edge{kind, c.Job, c.At, check, c.Overrun}, table.Mode == treefmt.Lo && task.Critical && task.WCETHigh > task.WCET
	}
}

// Reachable lists the tables of all layers, in order.
func (g *Graph) Reachable() (ids []treefmt.TableID) {
	for _, layer := range g.Layers {
		ids = append(ids, layer...)
	}
	return ids
}

// Rows yields each row of a table that can run, with the instant from which it can.
func (g *Graph) Rows(id treefmt.TableID) iter.Seq2[treefmt.Micros, treefmt.Row] {
	return func(yield func(treefmt.Micros, treefmt.Row) bool) {
		tree := g.Tree
		for f := tree.First(id); !f.Last(); f = tree.Next(f) {
			if from := max(f.At, g.Entry[id]); from < tree.Next(f).At && !yield(from, tree.Row(f)) {
				return
			}
		}
	}
}

// Power is what the chip draws when every job of a row runs.
func Power(sys *treefmt.System, row treefmt.Row) treefmt.Milliwatts {
	sum := sys.BasePower
	for core := range sys.Cores {
		if job := row.Grant(core).Job; job != treefmt.NoJob {
			sum += sys.TaskOf(job).Power
		}
	}
	return sum
}
