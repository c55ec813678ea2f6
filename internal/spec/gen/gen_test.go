package gen

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

func draw(t *testing.T, change func(*Params)) *treefmt.System {
	t.Helper()
	p := Defaults()
	change(&p)
	sys, err := System(p)
	require.NoError(t, err)
	return sys
}

func highBudgets(sys *treefmt.System) (budgets []int64, sum int64) {
	for _, task := range sys.Tasks {
		budgets = append(budgets, int64(task.WCETHigh))
		sum += int64(task.WCETHigh)
	}
	return budgets, sum
}

func TestSystemHasTheAskedStatistics(t *testing.T) {
	sys := draw(t, func(p *Params) { p.Tasks, p.Cores, p.Load, p.LowShare = 2000, 8, 0.6, 0.3 })

	_, work := highBudgets(sys)
	assert.InEpsilon(t, 0.6*8e6, work, 0.001)
	assert.EqualValues(t, 6385, sys.TDP)
	low, edges, pairs := 0, 0, 0
	for i, task := range sys.Tasks {
		edges += len(task.After)
		require.True(t, task.Power >= minPower && task.Power <= maxPower)
		if !task.Critical {
			low, pairs = low+1, pairs+i
			require.Equal(t, task.WCET, task.WCETHigh)
			continue
		}
		pairs += i - low
		require.InDelta(t, 0.65, float64(task.WCET)/float64(task.WCETHigh), 0.155)
		for _, pred := range task.After {
			require.True(t, sys.Tasks[pred].Critical, "an HC task depends on an LC task")
		}
	}
	assert.Equal(t, 600, low)
	assert.InEpsilon(t, 0.1, float64(edges)/float64(pairs), 0.02)
}

func TestPathsAreShortenedAtTheSameLoad(t *testing.T) {
	for seed := range uint64(20) {
		free := draw(t, func(p *Params) { p.Seed, p.Tasks, p.Cores, p.Load, p.Path = seed, 50, 8, 0.8, 0 })
		budgets, _ := highBudgets(free)
		require.Greater(t, slices.Max(worstPaths(free, budgets)), int64(900_000))

		bound := draw(t, func(p *Params) { p.Seed, p.Tasks, p.Cores, p.Load = seed, 50, 8, 0.8 })
		budgets, work := highBudgets(bound)
		assert.LessOrEqual(t, slices.Max(worstPaths(bound, budgets)), int64(900_000))
		assert.InEpsilon(t, 0.8*8e6, work, 0.001)
	}
}

func TestASeedAlwaysGivesTheSameSystem(t *testing.T) {
	small := func(seed uint64) []int64 {
		budgets, _ := highBudgets(draw(t, func(p *Params) { p.Seed, p.Tasks, p.Cores, p.Load, p.Edges = seed, 3, 1, 0.2, 0.9 }))
		return budgets
	}
	assert.Equal(t, []int64{51287, 105811, 42900}, small(1))
	assert.NotEqual(t, small(1), small(2))
}

func TestTheSpecReadsBackAsTheSameSystem(t *testing.T) {
	sys := draw(t, func(*Params) {})
	for name, text := range map[string][]byte{"a.yaml": spec.Format(sys, spec.Comments{}), "a.json": spec.FormatJSON(sys)} {
		read, err := spec.Parse(name, text)
		require.NoError(t, err)
		assert.Equal(t, sys, read)
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	for want, change := range map[string]func(*Params){
		"tasks is 0":      func(p *Params) { p.Tasks = 0 },
		"load is NaN":     func(p *Params) { p.Load = math.NaN() },
		"low is 30":       func(p *Params) { p.LowShare = 30 },
		"period is 2h":    func(p *Params) { p.Period = 2 * time.Hour },
		"recovery is -1s": func(p *Params) { p.Recovery = -time.Second },
		"cannot load 64":  func(p *Params) { p.Cores = 64 },
		"under 2 us each": func(p *Params) { p.Tasks, p.Period = 5000, time.Millisecond },
	} {
		p := Defaults()
		change(&p)
		_, err := System(p)
		assert.ErrorContains(t, err, want)
	}
}
