package verify_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/proof/verify"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

// randomLengths gives each attempt from a microsecond to all of its wcet.
func randomLengths(seed uint64) sim.Lengths {
	return func(task *treefmt.Task, job treefmt.JobID, attempt int) treefmt.Micros {
		return 1 + treefmt.Micros(rand.NewPCG(seed, uint64(job)<<8|uint64(attempt)).Uint64()%uint64(task.WCET))
	}
}

// inPlannedSlices requires that a table, on that core, gives each HC slice's time to its job.
func inPlannedSlices(tables []treefmt.Table, sys *treefmt.System, period *timeline.Timeline) error {
	for _, s := range period.Slices {
		for at := s.Start; at < s.End && int(s.ID) < len(sys.Jobs) && sys.TaskOf(s.ID).Critical; at++ {
			gives := func(p treefmt.Slice) bool {
				return p.Job == s.ID && p.Core == s.Core && timeline.Micros(p.Start) <= at && at < timeline.Micros(p.End)
			}
			among := tables
			if len(period.Switches) == 0 || at < period.Switches[0].At {
				among = tables[:1]
			}
			if s.Guest || !slices.ContainsFunc(among, func(t treefmt.Table) bool { return slices.ContainsFunc(t.Slices, gives) }) {
				return fmt.Errorf("%+v is not planned", s)
			}
		}
	}
	return nil
}

type guestCoverage struct{ hc, lc, background, sharing, repeated, beyondK, stopped int }

func (c *guestCoverage) add(sys *treefmt.System, events scenario.Scenario, period *timeline.Timeline) {
	if countFaults(events) > sys.Faults {
		c.beyondK++
	}
	for _, s := range period.Slices {
		switch task := sys.TaskOf(s.ID); {
		case !s.Guest:
		case task.Background:
			c.background++
		case task.Critical:
			c.hc++
		case slices.Contains(period.Dropped, sys.JobName(s.ID)):
			c.stopped++
		case len(task.Uses) > 0:
			c.sharing++
		case s.Attempt > 1:
			c.repeated++
		default:
			c.lc++
		}
	}
}

// withinK counts the faults of the jobs that cannot be LC guests. Those of one stretch between rejoins must have had their switches.
func withinK(sys *treefmt.System, events scenario.Scenario, period *timeline.Timeline) bool {
	counted := slices.DeleteFunc(slices.Clone(events), func(e scenario.Event) bool {
		return e.Kind == scenario.Fault && !sys.TaskOf(e.Job).Critical && slices.Contains(sys.Guests, e.Job)
	})
	if countFaults(counted) <= sys.Faults {
		return true
	}
	taken := 0
	for _, s := range period.Switches {
		if s.Kind == scenario.Fault {
			taken++
		}
	}
	return taken == countFaults(counted)
}

func TestGuestsKeepTheGuaranteeInEveryScenario(t *testing.T) {
	var seen guestCoverage
	for _, planner := range []string{"default", withRates} {
		forSmallSystems(t, planner+" with slack", func(random *rand.Rand, sys *treefmt.System, tables []treefmt.Table) {
			tree := verifytest.Prove(t, sys, tables)
			for range 10 { // what the proof still allows gives odder tables than a planner would
				if damaged, opened := verifytest.Damage(random, sys, tables); random.IntN(3) == 0 {
					if _, err := verify.Tree(opened); err == nil {
						tables, tree = damaged, opened
					}
				}
			}
			all := tree.System.WithBackground()
			for _, lengths := range []sim.Lengths{sim.Share(100), randomLengths(random.Uint64()), randomLengths(random.Uint64())} {
				simulator := sim.NewWithLengths(tree, lengths)
				for events := range verifytest.ScenariosUpTo(sys, sys.Faults+1) {
					period := simulator.Run(events, 1)
					if !withinK(tree.System, events, period) {
						continue
					}
					err := verifytest.JudgeLengths(sys, events, lengths, period)
					if sys.Slack == treefmt.LowSlack {
						err = errors.Join(err, inPlannedSlices(tables, sys, period))
					}
					if seen.add(all, events, period); err != nil {
						require.NoError(t, err, "%s in\n%s", events.Format(sys), spec.Format(sys, spec.Comments{}))
					}
				}
			}
		})
	}
	t.Logf("%+v", seen)
	if !testing.Short() {
		require.Greater(t, min(seen.hc, seen.lc, seen.background, seen.sharing, seen.repeated, seen.beyondK, seen.stopped), 100)
	}
}

func TestGuestsThatCouldHarmAnHCJobAreRefused(t *testing.T) {
	sys, err := spec.Parse("s.yaml", []byte(`{period: 20ms, cores: 1, slack: low, tasks: [
		{name: a, criticality: high, wcet: 2ms, uses: [bus]}, {name: b, criticality: low, wcet: 2ms, uses: [bus]},
		{name: c, criticality: high, wcet: 2ms}, {name: d, criticality: low, wcet: 2ms, uses: [disk]}]}`))
	require.NoError(t, err)
	require.Equal(t, []treefmt.JobID{3}, sys.Guests)
	tables := verifytest.Tables(t, sys, plan.Plan)
	for job, reason := range []string{"a is HC and a guest", `b is a guest, and could be stopped while it holds "bus"`, "c is HC and a guest"} {
		sys.Guests = []treefmt.JobID{3, treefmt.JobID(job)}
		file, err := treefmt.Encode(sys, "test", tables)
		require.NoError(t, err)
		tree, err := treefmt.Open(file)
		require.NoError(t, err)
		_, err = verify.Tree(tree)
		require.ErrorContains(t, err, reason)
	}
}
