package supply_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/proof/explore"
	"mcrt/internal/proof/supply"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

var hc, lc = verifytest.HC, verifytest.LC

func graph(t *testing.T, settings string, tasks []string, tables ...string) *explore.Graph {
	return explore.NewGraph(verifytest.Written(t, verifytest.System(t, settings, tasks...), tables...))
}

func TestEachSliceThatAJobJoinsPaysTheOverhead(t *testing.T) {
	g := graph(t, "faults: 0, overhead: 2us", []string{hc("a", 9, 9)}, "lo 0: a 10-15 20-21 30-38")
	a := supply.Index(g, supply.HC)[0].Find(0)
	for _, c := range []struct{ at, work, end, later treefmt.Micros }{
		{at: 0, work: 9, end: 15, later: 6},
		{at: 10, work: 9, end: 15, later: 6},
		{at: 12, work: 7, end: 15, later: 6},
		{at: 14, work: 6, end: 15, later: 6}, // the rest of the slice is all overhead
		{at: 15, work: 6, end: 21, later: 6}, // and so is the next slice
		{at: 35, work: 1, end: 38},
		{at: 38},
	} {
		end, later := a.Slice(c.at)
		assert.Equal(t, []treefmt.Micros{c.work, c.end, c.later}, []treefmt.Micros{a.From(c.at), end, later}, "at %v", c.at)
	}
}

func TestAnIndexHoldsOneClassFromItsTablesEntryOn(t *testing.T) {
	g := graph(t, "faults: 1", []string{hc("a", 4, 4), hc("b", 2, 2), lc("c", 3, "after: [a]")},
		"lo 1: a 0-4 fault=1; b 4-6 fault=1; c 2-7 fault=1",
		"lo 0: a 4-8; b 0-2")
	high, low := supply.Index(g, supply.HC), supply.Index(g, supply.LC)
	assert.EqualValues(t, 6, high[0].Find(1).Check)
	assert.Nil(t, high[0].Find(2))
	assert.Nil(t, low[0].Find(0))
	assert.Nil(t, high[1].Find(1), "its check comes before any edge enters")
	assert.Zero(t, high[1].Find(1).From(0))
	assert.EqualValues(t, 3, low[0].Find(2).From(0), "an LC job waits for its predecessor's check")
}

// shortfalls audits a graph, and describes each shortfall with the range of edges that it concerns.
func shortfalls(g *explore.Graph, class supply.Class) []string {
	bySource := make([][]string, len(g.Tables))
	supply.Audit(g, class, supply.Index(g, class), func(_ int, b *supply.Bundle) {
		for _, s := range b.Shortfalls {
			e := b.Edges[s.Edge]
			text := fmt.Sprintf("%v of %s in %d: %s needs %d from %d, edges %d-%d",
				e.Kind, g.System.JobName(e.Job), b.Source, g.System.JobName(s.Job), s.Need, s.From, s.First, s.End)
			if s.Held {
				text += ", held"
			}
			bySource[b.Source] = append(bySource[b.Source], text)
		}
	})
	return slices.Concat(bySource...)
}

// In each case the last table is just enough with one line for a job, and falls short with another.
// Edges that a case is not about lead to tables with time to spare.
func TestAudit(t *testing.T) {
	for _, c := range []struct {
		name          string
		settings      string
		class         supply.Class
		tasks, tables []string
		enough, short string
		want          []string
	}{{
		name: "a faulted job needs its budget after the recovery", settings: "faults: 1, recovery: 3us", class: supply.HC,
		tasks:  []string{hc("a", 4, 4)},
		tables: []string{"lo 1: a 0-4 fault=1", "lo 0:"},
		enough: "a 0-11", short: "a 0-10",
		want: []string{"fault of a in 0: a needs 4 from 7, edges 0-1"},
	}, {
		name: "a job that overran needs the rest of wcet_high after the mode switch", settings: "faults: 0, mode_switch: 2us", class: supply.HC,
		tasks:  []string{hc("a", 4, 7)},
		tables: []string{"lo 0: a 0-4 overrun=1", "hi 0:"},
		enough: "a 0-9", short: "a 0-8",
		want: []string{"overrun of a in 0: a needs 3 from 6, edges 0-1"},
	}, {
		name: "in HI mode a faulted job needs wcet_high", settings: "faults: 1", class: supply.HC,
		tasks:  []string{hc("a", 2, 5)},
		tables: []string{"lo 1: a 0-2 fault=1 overrun=2", "lo 0: a 2-4 overrun=3", "hi 1: a 2-5 fault=4", "hi 0: a 4-7", "hi 0:"},
		enough: "a 5-10", short: "a 5-9",
		want: []string{"fault of a in 2: a needs 5 from 5, edges 0-1"},
	}, {
		name: "a running job needs what is left, and pays the overhead again", settings: "faults: 1, overhead: 1us", class: supply.HC,
		tasks:  []string{hc("a", 3, 3), hc("b", 6, 6)},
		tables: []string{"lo 1: a 0-4 fault=2; b 0-7 fault=1", "lo 0: b 50-99", "lo 0: a 4-8;"},
		enough: "b 0-8", short: "b 0-7",
		want: []string{"fault of a in 0: b needs 3 from 4, edges 0-1"},
	}, {
		name: "a job needs no more than its budget", settings: "faults: 1", class: supply.HC,
		tasks:  []string{hc("a", 4, 4), hc("b", 2, 2)},
		tables: []string{"lo 1: a 0-4 fault=2; b 10-30 fault=1", "lo 0: b 50-99", "lo 0: a 4-8;"},
		enough: "b 4-6", short: "b 4-5",
		want: []string{"fault of a in 0: b needs 2 from 4, edges 0-1"},
	}, {
		name: "an overrun raises the other jobs' needs", settings: "faults: 0, mode_switch: 1us", class: supply.HC,
		tasks:  []string{hc("a", 4, 5), hc("b", 6, 9)},
		tables: []string{"lo 0: a 0-4 overrun=2; b 0-6 overrun=1", "hi 0: b 50-99", "hi 0: a 5-6;"},
		enough: "b 0-10", short: "b 0-9",
		want: []string{"overrun of a in 0: b needs 5 from 5, edges 0-1"},
	}, {
		name: "a job that needs no work still needs its check", settings: "faults: 1", class: supply.HC,
		tasks:  []string{hc("a", 4, 4), hc("b", 4, 4)},
		tables: []string{"lo 1: a 0-4 fault=2; b 0-4 fault=1", "lo 0: b 50-99", "lo 0: a 4-8;"},
		enough: "b check=4", short: "b check=3",
		want: []string{"fault of a in 0: b needs 0 from 4, edges 0-1"},
	}, {
		name: "a check that suits one edge may be past at a later one", settings: "faults: 1", class: supply.HC,
		tasks:  []string{hc("a", 2, 2), hc("b", 4, 4), hc("c", 2, 2)},
		tables: []string{"lo 1: a 0-2 fault=2; b 0-4 fault=2; c 0-2 check=5 fault=1", "lo 0: c 50-99", "lo 0: a 50-99; b 50-99;"},
		enough: "c check=4", short: "c check=3",
		want: []string{"fault of b in 0: c needs 0 from 4, edges 1-2"},
	}, {
		name: "a shortfall is found at its first edge, and ends at the job's own", settings: "faults: 1", class: supply.HC,
		tasks:  []string{hc("a", 2, 2), hc("b", 4, 4), hc("c", 6, 6), hc("d", 3, 3)},
		tables: []string{"lo 1: a 0-2 fault=2; b 0-4 fault=2; c 0-6 fault=2; d 10-13 fault=1", "lo 0: d 50-99", "lo 0: a 50-99; b 50-99; c 50-99;"},
		enough: "d 0-9", short: "d 0-6",
		want: []string{"fault of b in 0: d needs 3 from 4, edges 1-3"},
	}, {
		name: "a recovery is pending at the next switch", settings: "faults: 2, recovery: 10us", class: supply.HC,
		tasks: []string{hc("a", 4, 4), hc("b", 6, 6)},
		tables: []string{
			"lo 2: a 0-4 fault=1; b 0-6 fault=2", "lo 1: a 14-18 fault=3; b 4-6 fault=4", "lo 1: b 20-26 fault=3",
			"lo 0: a 50-99; b 50-99", "lo 0: b 50-99;",
		},
		enough: "a 0-18", short: "a 0-17",
		want: []string{"fault of b in 1: a needs 4 from 14, edges 0-1, held"},
	}, {
		name: "a recovery is pending at the switch after the next", settings: "faults: 3, recovery: 10us", class: supply.HC,
		tasks: []string{hc("a", 4, 4), hc("b", 6, 6), hc("c", 8, 8)},
		tables: []string{
			"lo 3: a 0-4 fault=1; b 0-6 fault=3; c 0-8 fault=3",
			"lo 2: a 14-18 fault=4; b 4-6 fault=2; c 4-8 fault=4",
			"lo 1: a 14-18 fault=5; b 16-22 fault=5; c 6-8 fault=6",
			"lo 2: b 20-30 fault=4; c 20-30 fault=4",
			"lo 1: a 50-60 fault=5; b 50-60 fault=5; c 50-60 fault=5",
			"lo 0: a 80-90; b 80-90; c 80-90",
			"lo 0: b 50-99; c 50-99;",
		},
		enough: "a 0-18", short: "a 0-17",
		want: []string{"fault of c in 2: a needs 4 from 14, edges 0-1, held"},
	}, {
		name: "a mode switch outlasts a recovery", settings: "faults: 1, recovery: 1us, mode_switch: 5us", class: supply.HC,
		tasks: []string{hc("a", 4, 6), hc("b", 4, 4)},
		tables: []string{
			"lo 1: a 0-4 overrun=1 fault=2; b 0-4 fault=2", "hi 1: a 9-11 fault=3; b check=4 fault=4", "lo 0: a 20-24 overrun=3; b 20-24",
			"hi 0: a 50-99; b 50-99", "hi 0: a 50-99;",
		},
		enough: "b 0-13", short: "b 0-12",
		want: []string{"fault of b in 1: b needs 4 from 9, edges 0-1, held"},
	}, {
		name: "a mode switch holds the other jobs at the next switch", settings: "faults: 1, recovery: 1us, mode_switch: 5us", class: supply.HC,
		tasks: []string{hc("a", 4, 6), hc("b", 4, 4)},
		tables: []string{
			"lo 1: a 0-4 overrun=1 fault=2; b 0-4 fault=2", "hi 1: a 9-11 fault=3; b check=4 fault=4", "lo 0: a 20-24 overrun=3; b 20-24",
			"hi 0: a 50-99; b 50-99", "hi 0: b 50-99;",
		},
		enough: "a 0-11", short: "a 0-10",
		want: []string{"fault of b in 1: a needs 2 from 9, edges 0-1, held"},
	}, {
		name: "a held job would have paid the overhead in the source too", settings: "faults: 1, mode_switch: 5us, overhead: 1us", class: supply.HC,
		tasks: []string{hc("a", 4, 6), hc("b", 4, 4)},
		tables: []string{
			"lo 1: a 0-5 overrun=1 fault=2; b 0-5 fault=2", "hi 1: a 0-13 fault=3; b check=5 fault=4", "lo 0: a 20-25 overrun=3; b 20-25",
			"hi 0: a 50-99; b 50-99", "hi 0: b 50-99;",
		},
		enough: "a 0-13", short: "a 0-12",
		want: []string{"fault of b in 1: a needs 2 from 10, edges 0-1, held"},
	}, {
		name: "a pending recovery ends within the next mode switch", settings: "faults: 1, recovery: 3us, mode_switch: 5us", class: supply.HC,
		tasks: []string{hc("a", 4, 4), hc("b", 6, 7)},
		tables: []string{
			"lo 1: a 0-4 fault=1; b 0-6 fault=2 overrun=3", "lo 0: a 7-11; b 4-6 overrun=5", "lo 0: b 20-26 overrun=4", "hi 1: b 11-12 fault=4",
			"hi 0: b 50-99", "hi 0: b 50-99;",
		},
		enough: "a 0-15", short: "a 0-14",
		want: []string{"overrun of b in 1: a needs 4 from 11, edges 0-1", "overrun of b in 1: a needs 4 from 11, edges 0-1, held"},
	}, {
		name: "an LC job's need does not grow, and the HC jobs are not its concern", settings: "faults: 0, mode_switch: 1us", class: supply.LC,
		tasks:  []string{hc("a", 4, 9), lc("b", 6)},
		tables: []string{"lo 0: a 0-4 overrun=1; b 0-6", "hi 0:"},
		enough: "b 0-7", short: "b 0-6",
		want: []string{"overrun of a in 0: b needs 2 from 5, edges 0-1"},
	}} {
		t.Run(c.name, func(t *testing.T) {
			audit := func(line string) []string {
				tables := slices.Clone(c.tables)
				tables[len(tables)-1] += line
				return shortfalls(graph(t, c.settings, c.tasks, tables...), c.class)
			}
			assert.Empty(t, audit(c.enough))
			assert.Equal(t, c.want, audit(c.short))
		})
	}
}
