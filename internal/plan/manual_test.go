package plan_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

func TestTheManualsWorkedExampleIsWhatThePlannerMakes(t *testing.T) {
	manual, err := os.ReadFile("../../docs/planner.md")
	require.NoError(t, err)
	sys, err := spec.Read("../../examples/chain.yaml")
	require.NoError(t, err)
	tree := planned(t, sys, 700)
	require.Equal(t, 4, tree.Tables())
	for id := range treefmt.TableID(tree.Tables()) {
		table := tree.Table(id)
		cells := []string{fmt.Sprint(id), fmt.Sprintf("%s, %d", strings.ToUpper(table.Mode.String()), table.Faults), "", "", "", "", ""}
		for _, s := range table.Slices {
			cells[2+s.Job] += fmt.Sprintf("%d–%d", s.Start/1000, s.End/1000)
		}
		for i, to := range []treefmt.TableID{table.Checks[0].Fault, table.Checks[0].Overrun} {
			if to != treefmt.NoTable {
				cells[5+i] = fmt.Sprint(to)
			}
		}
		assert.Contains(t, string(manual), strings.ReplaceAll("| "+strings.Join(cells, " | ")+" |", "  ", " "))
	}
}
