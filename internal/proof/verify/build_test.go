package verify_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/proof/verify"
	"mcrt/internal/spec"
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
	text := fmt.Sprintf("{period: 1ms, cores: %d, %s, tasks: [{%s}]}", len(tasks), settings, strings.Join(tasks, "}, {"))
	sys, err := spec.Parse("draft.yaml", []byte(text))
	require.NoError(t, err)
	return &draft{t: t, sys: sys}
}

func hc(name string, wcet, high int, more ...string) string {
	return fmt.Sprintf("name: %s, criticality: high, power: 5mW, wcet: %dus, wcet_high: %dus, %s", name, wcet, high, strings.Join(more, ", "))
}

func lc(name string, wcet int, more ...string) string {
	return fmt.Sprintf("name: %s, criticality: low, power: 5mW, wcet: %dus, %s", name, wcet, strings.Join(more, ", "))
}

// table adds a table. A line is a job, its slices, and any of "check=AT", "fault=TABLE" and
// "overrun=TABLE". The check is at the last slice's end unless given.
func (d *draft) table(mode treefmt.Mode, faults int, lines ...string) *draft {
	table := treefmt.Table{Mode: mode, Faults: faults}
	for _, line := range lines {
		words := strings.Fields(line)
		core := slices.IndexFunc(d.sys.Tasks, func(task treefmt.Task) bool { return task.Name == words[0] })
		check := treefmt.Check{Job: treefmt.JobID(core)}
		for _, word := range words[1:] {
			s := treefmt.Slice{Job: check.Job, Core: core}
			if scans(word, "%d-%d", &s.Start, &s.End) {
				table.Slices, check.At = append(table.Slices, s), s.End
			} else {
				require.True(d.t, scans(word, "check=%d", &check.At) || scans(word, "fault=%d", &check.Fault) || scans(word, "overrun=%d", &check.Overrun), word)
			}
		}
		table.Checks = append(table.Checks, check)
	}
	d.tables = append(d.tables, table)
	return d
}

func scans(word, format string, into ...any) bool {
	_, err := fmt.Sscanf(word, format, into...)
	return err == nil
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
