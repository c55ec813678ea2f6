package verifytest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/stretchr/testify/require"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

// System has a period of 1 ms and a core for each task. The settings are keys of a spec, in YAML's flow style.
func System(t T, settings string, tasks ...string) *treefmt.System {
	t.Helper()
	text := fmt.Sprintf("{period: 1ms, cores: %d, %s, tasks: [{%s}]}", len(tasks), settings, strings.Join(tasks, "}, {"))
	sys, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(t, err)
	return sys
}

// HC is an HC task for System, with budgets in microseconds and any further keys.
func HC(name string, wcet, high int, more ...string) string {
	return fmt.Sprintf("name: %s, criticality: high, power: 5mW, wcet: %dus, wcet_high: %dus, %s", name, wcet, high, strings.Join(more, ", "))
}

// LC is the same for an LC task.
func LC(name string, wcet int, more ...string) string {
	return fmt.Sprintf("name: %s, criticality: low, power: 5mW, wcet: %dus, %s", name, wcet, strings.Join(more, ", "))
}

// Table reads a table of a System, in microseconds. A line is a job, its slices as "START-END", and
// any of "check=AT", "fault=TABLE" and "overrun=TABLE". The check is at the last slice's end unless
// given. A slice is on the core of its task's number, unless it ends in "@CORE".
func Table(t T, sys *treefmt.System, mode treefmt.Mode, faults int, lines ...string) treefmt.Table {
	t.Helper()
	table := treefmt.Table{Mode: mode, Faults: faults}
	for _, line := range lines {
		words := strings.Fields(line)
		id := slices.IndexFunc(sys.Tasks, func(task treefmt.Task) bool { return task.Name == words[0] })
		require.NotEqual(t, -1, id, line)
		check := treefmt.Check{Job: treefmt.JobID(id)}
		for _, word := range words[1:] {
			s := treefmt.Slice{Job: check.Job, Core: id}
			if scans(word, "%d-%d@%d", &s.Start, &s.End, &s.Core) || scans(word, "%d-%d", &s.Start, &s.End) {
				table.Slices, check.At = append(table.Slices, s), s.End
			} else {
				require.True(t, scans(word, "check=%d", &check.At) || scans(word, "fault=%d", &check.Fault) || scans(word, "overrun=%d", &check.Overrun), word)
			}
		}
		table.Checks = append(table.Checks, check)
	}
	return table
}

// Written returns the tree of the tables, unproved. Each is a mode, the faults left and the lines
// that Table reads, as in "lo 1: a 0-4 fault=1; b 4-6".
func Written(t T, sys *treefmt.System, texts ...string) *treefmt.Tree {
	t.Helper()
	var tables []treefmt.Table
	for _, text := range texts {
		level, lines, _ := strings.Cut(text, ":")
		mode, faults := treefmt.Lo, 0
		if !scans(level, "lo %d", &faults) {
			mode = treefmt.Hi
			require.True(t, scans(level, "hi %d", &faults), text)
		}
		tables = append(tables, Table(t, sys, mode, faults, strings.Split(lines, ";")...))
	}
	return Open(t, sys, tables)
}

func scans(word, format string, into ...any) bool {
	_, err := fmt.Sscanf(word, format, into...)
	return err == nil
}
