package plan_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/plan/paper"
	"mcrt/internal/testkit/verifytest"
)

func TestImpossibleShowsItsReason(t *testing.T) {
	for name, c := range map[string]struct{ spec, reason, scenario string }{
		"power": {
			`{period: 10ms, cores: 1, tdp: 1W, base_power: 200mW, tasks: [{name: a, criticality: low, wcet: 1ms, power: 900mW}]}`,
			"a draws 900mW, which with the base power of 200mW is above the TDP of 1000mW", "none",
		},
		"path": {
			`{period: 17ms, cores: 4, faults: 1, recovery: 1ms, tasks: [{name: a, criticality: high, wcet: 4ms, wcet_high: 6ms},
			  {name: b, criticality: high, wcet: 5ms, after: [a]}]}`,
			"the path a (2 x 6ms + 1 x 1ms recovery) -> b (5ms) takes 18ms, but has only 17ms", "overrun:a/1,fault:a/1,overrun:a/2",
		},
		"load": {
			`{period: 10ms, cores: 1, tasks: [{name: a, criticality: low, wcet: 6ms}, {name: b, criticality: low, wcet: 5ms}]}`,
			"a quiet period need a load of 11ms of core time, but 1 core(s) give only 10ms", "none",
		},
		"load with a fault": {
			`{period: 10ms, cores: 1, faults: 1, tasks: [{name: a, criticality: high, wcet: 4ms}, {name: b, criticality: high, wcet: 3ms}]}`,
			"with 1 fault(s) of a, need a load of 11ms", "fault:a/1",
		},
		"tied core": {
			`{period: 10ms, cores: 2, tasks: [{name: a, criticality: low, wcet: 6ms, core: 1}, {name: b, criticality: low, wcet: 5ms, core: 1}]}`,
			"core 1, to which they are tied, gives only 10ms", "none",
		},
		"energy": {
			`{period: 10ms, cores: 2, tdp: 1W, tasks: [{name: a, criticality: low, wcet: 9ms, power: 800mW}, {name: b, criticality: low, wcet: 9ms, power: 400mW}]}`,
			"an energy of 10.800 mJ, but the TDP allows only 10.000 mJ", "none",
		},
		"no two at once": {
			`{period: 10ms, cores: 2, tdp: 1W, tasks: [{name: a, criticality: low, wcet: 6ms, power: 501mW}, {name: b, criticality: low, wcet: 6ms, power: 501mW}]}`,
			"the TDP lets just 1 job(s) of over 500mW run at once", "none",
		},
	} {
		t.Run(name, func(t *testing.T) {
			u := plan.Impossible(parse(t, c.spec))
			require.NotNil(t, u)
			assert.True(t, u.Proved)
			assert.Contains(t, u.Reason, c.reason)
			assert.Equal(t, c.scenario, u.Scenario)
		})
	}
}

// The published method does not ask Impossible, so a proved tree of its own would refute it.
func TestImpossibleNeverRulesOutASystemThatHasATree(t *testing.T) {
	random, ruledOut := rand.New(rand.NewPCG(3, 3)), 0
	for range 400 {
		sys := verifytest.Small(t, random)
		if u := plan.Impossible(sys); u != nil {
			ruledOut++
			assert.Nil(t, verifytest.Plan(t, sys, paper.Plan), u.Reason)
		}
	}
	assert.Greater(t, ruledOut, 10)
}
