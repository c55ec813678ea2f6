package paper

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"mcrt/internal/plan"
	"mcrt/internal/proof/verify"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

// crowded draws small systems with every feature, in so few microseconds that checks often tie.
var crowded = rapid.Custom(func(t *rapid.T) *treefmt.System {
	between := func(least, most int) int { return rapid.IntRange(least, most).Draw(t, "") }
	micros := func(least, most int) treefmt.Micros { return treefmt.Micros(between(least, most)) }
	sys := &treefmt.System{
		Name: "crowded", Period: 2 * micros(16, 40), Cores: between(1, 3), Faults: between(0, 2),
		Recovery: micros(0, 4), ModeSwitch: micros(0, 3), Overhead: micros(0, 1),
		BasePower: treefmt.Milliwatts(between(0, 1)), TDP: treefmt.Milliwatts(between(4, 8)),
	}
	for i := range between(1, 5) {
		task := treefmt.Task{
			Name: fmt.Sprint("t", i), Critical: between(0, 1) == 0, WCET: micros(1, 3), Power: treefmt.Milliwatts(between(1, 3)),
			Period: sys.Period / micros(1, 2), Release: micros(0, 2), Core: between(treefmt.AnyCore, sys.Cores-1),
		}
		task.Deadline = task.Period - micros(0, 4)
		if task.Critical {
			task.WCETHigh = task.WCET + micros(0, 2)
		} else {
			task.NoRetry = between(0, 2) == 2
		}
		for pred, other := range sys.Tasks {
			if between(0, 2) == 2 && (other.Critical || !task.Critical) {
				task.After = append(task.After, treefmt.TaskID(pred))
			}
		}
		sys.Tasks = append(sys.Tasks, task)
	}
	require.NoError(t, spec.Build(sys))
	return sys
})

func TestEveryTreeKeepsTheGuarantee(t *testing.T) {
	proved := 0
	for seed := range 400 {
		sys := crowded.Example(seed)
		tables, err := Plan(t.Context(), sys, roomy)
		if _, rejected := errors.AsType[*plan.Unschedulable](err); rejected {
			continue
		}
		require.NoError(t, err)
		_, err = verify.Tree(build(t, sys, tables))
		require.NoError(t, err, "%s", spec.Format(sys, spec.Comments{}))
		proved++
	}
	assert.Greater(t, proved, 150)
}
