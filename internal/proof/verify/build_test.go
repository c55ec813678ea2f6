package verify_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/proof/verify"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

// draft is a tree written by hand, in microseconds. Each task has the core of its own number.
// An edge that is not given leads to a roomy table, so that a test spells out only its point.
type draft struct {
	t      *testing.T
	sys    *treefmt.System
	tables []treefmt.Table
}

func newDraft(t *testing.T, settings string, tasks ...string) *draft {
	return &draft{t: t, sys: verifytest.System(t, settings, tasks...)}
}

var hc, lc = verifytest.HC, verifytest.LC

// table adds a table, as verifytest.Table reads it.
func (d *draft) table(mode treefmt.Mode, faults int, lines ...string) *draft {
	d.tables = append(d.tables, verifytest.Table(d.t, d.sys, mode, faults, lines...))
	return d
}

// complete adds the roomy tables, in which the HC jobs run one by one, later with each switch.
func (d *draft) complete() *draft {
	roomy := map[[2]int]treefmt.TableID{}
	target := func(mode treefmt.Mode, faults int) treefmt.TableID {
		key := [2]int{int(mode), faults}
		if roomy[key] == treefmt.NoTable {
			roomy[key] = treefmt.TableID(len(d.tables))
			var lines []string
			for i, task := range d.sys.Tasks {
				if start := 200*(int(mode)+d.sys.Faults-faults) + 20*i; task.Critical {
					lines = append(lines, fmt.Sprintf("%s %d-%d", task.Name, start, start+20))
				}
			}
			d.table(mode, faults, lines...)
		}
		return roomy[key]
	}
	for id := 0; id < len(d.tables); id++ { //nolint:intrange // the list grows
		table := d.tables[id]
		for i := range table.Checks {
			c := &table.Checks[i]
			if c.Fault == treefmt.NoTable && table.Faults > 0 {
				c.Fault = target(table.Mode, table.Faults-1)
			}
			if task := d.sys.TaskOf(c.Job); c.Overrun == treefmt.NoTable && table.Mode == treefmt.Lo && task.WCETHigh > task.WCET {
				c.Overrun = target(treefmt.Hi, table.Faults)
			}
		}
	}
	return d
}

func (d *draft) open() *treefmt.Tree { return verifytest.Open(d.t, d.sys, d.tables) }

func (d *draft) isProved() *treefmt.Tree {
	d.t.Helper()
	tree := d.complete().open()
	require.Nil(d.t, agree(d.t, tree))
	return tree
}

func (d *draft) breaks(rule verify.Rule, scenario string) string {
	d.t.Helper()
	return breaks(d.t, d.complete().open(), rule, scenario)
}

// breaks requires a breach of the rule, with a scenario whose replay does harm. It returns the message.
func breaks(t *testing.T, tree *treefmt.Tree, rule verify.Rule, scenario string) string {
	t.Helper()
	breach := agree(t, tree)
	require.NotNil(t, breach)
	require.Equal(t, rule, breach.Rule, breach)
	require.Equal(t, scenario, breach.Scenario, breach)
	require.NotEmpty(t, breach.Shows, breach)
	return breach.Error()
}
