package verify_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan/paper"
	"mcrt/internal/proof/verify"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

var seeds = flag.Uint64("seeds", 120, "how many small systems to draw for each planner")

var planners = map[string]verifytest.Planner{"default": verifytest.Quick, "paper": paper.Plan}

// planned spares each test but the first the planning. Its keys are the systems' names.
var planned = map[string][]treefmt.Table{}

// forSmallSystems calls test for each seeded small system that a planner accepts.
func forSmallSystems(t *testing.T, planner string, test func(*rand.Rand, *treefmt.System, []treefmt.Table)) {
	count, accepted := *seeds, uint64(0)
	if testing.Short() {
		count /= 10
	}
	for seed := range count {
		random := rand.New(rand.NewPCG(seed, 0))
		sys := verifytest.Small(t, random)
		sys.Name = fmt.Sprint(planner, " seed ", seed)
		tables, known := planned[sys.Name]
		if !known {
			tables = verifytest.Tables(t, sys, planners[planner])
			planned[sys.Name] = tables
		}
		if tables != nil {
			accepted++
			test(random, sys, tables)
		}
	}
	require.Greater(t, accepted, count/5, "too few systems were accepted to test much")
}

// replayAll returns the first scenario's harm, if any does some.
func replayAll(tree *treefmt.Tree) error {
	simulator := sim.New(tree)
	for events := range verifytest.Scenarios(tree.System) {
		if err := verifytest.Judge(tree.System, events, simulator.Run(events, 1)); err != nil {
			return fmt.Errorf("%s: %w", events.Format(tree.System), err)
		}
	}
	return nil
}

// agree requires that verify and a replay of every scenario say the same of a tree. It returns the breach.
func agree(t *testing.T, tree *treefmt.Tree) *verify.Breach {
	t.Helper()
	sys := tree.System
	_, err := verify.Tree(tree)
	breach, broken := errors.AsType[*verify.Breach](err)
	if !broken || breach.Shows == "" {
		require.NoError(t, replayAll(tree), "%s: verify missed this; it said: %v", sys.Name, err)
		return breach
	}
	events, err := scenario.Parse(sys, breach.Scenario)
	require.NoError(t, err)
	require.Error(t, verifytest.Judge(sys, events, sim.New(tree).Run(events, 1)), "%s: the scenario does no harm: %v", sys.Name, breach)
	return breach
}

func TestPlannedTreesAreProvedAndSurviveEveryScenario(t *testing.T) {
	for planner := range planners {
		t.Run(planner, func(t *testing.T) {
			forSmallSystems(t, planner, func(_ *rand.Rand, sys *treefmt.System, tables []treefmt.Table) {
				require.Nil(t, agree(t, verifytest.Open(t, sys, tables)), sys.Name)
			})
		})
	}
}

// Damage that verify accepts is kept, so each tree drifts to the very edge of what the proof allows.
func TestVerifyAgreesWithReplayOnDamagedTrees(t *testing.T) {
	const blows = 20
	for planner := range planners {
		t.Run(planner, func(t *testing.T) {
			var proved, unexploited int
			shown := map[verify.Rule]int{}
			forSmallSystems(t, planner, func(random *rand.Rand, sys *treefmt.System, tables []treefmt.Table) {
				for range blows {
					damaged, tree := verifytest.Damage(random, sys, tables)
					switch breach := agree(t, tree); {
					case breach == nil:
						proved, tables = proved+1, damaged
					case breach.Shows == "":
						unexploited++
					default:
						shown[breach.Rule]++
					}
				}
			})
			t.Logf("still proved: %d; broken and shown: %v; a rule broken with no harm in any scenario: %d", proved, shown, unexploited)
			require.Positive(t, proved)
			require.Positive(t, shown[verify.RuleSupply])
		})
	}
}

// Longer delays than those planned for leave every table valid, so the edges alone decide.
func TestVerifyAgreesWithReplayUnderLongerDelays(t *testing.T) {
	for planner := range planners {
		t.Run(planner, func(t *testing.T) {
			forSmallSystems(t, planner, func(random *rand.Rand, sys *treefmt.System, tables []treefmt.Table) {
				for _, delay := range []*treefmt.Micros{&sys.Recovery, &sys.ModeSwitch, &sys.Overhead} {
					extra := treefmt.Micros(1 + random.IntN(3))
					*delay += extra
					_ = agree(t, verifytest.Open(t, sys, tables)) // either answer will do
					*delay -= extra
				}
			})
		})
	}
}
