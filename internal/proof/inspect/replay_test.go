package inspect

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/dispatcher"
	"mcrt/internal/plan"
	"mcrt/internal/plan/paper"
	"mcrt/internal/proof/explore"
	"mcrt/internal/proof/verify"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

var seeds = flag.Uint64("seeds", 120, "how many small systems to draw for each planner")

// truth is what a replay of every scenario gives.
type truth struct {
	lost   []int            // by row of Report.QoS
	finish []treefmt.Micros // by task
	power  treefmt.Milliwatts
}

func replayAll(tree *treefmt.Tree) truth {
	sys, withBackground, simulator := tree.System, tree.System.WithBackground(), sim.New(tree)
	all := truth{lost: make([]int, 2*(sys.Faults+1)), finish: make([]treefmt.Micros, len(sys.Tasks))}
	for events := range verifytest.Scenarios(sys) {
		period := simulator.Run(events, 1)
		for row := range all.lost {
			if within(events, row/2, row%2 == 1) {
				all.lost[row] = max(all.lost[row], period.Counts.LCDropped)
			}
		}
		for _, s := range period.Slices {
			power := sys.BasePower
			for _, other := range period.Slices {
				if other.Start <= s.Start && s.Start < other.End {
					power += withBackground.TaskOf(other.ID).Power
				}
			}
			if all.power = max(all.power, power); s.Guest && int(s.ID) < len(sys.Jobs) && !slices.Contains(period.Dropped, sys.JobName(s.ID)) {
				raise(all.finish, sys, s.ID, treefmt.Micros(s.End))
			}
		}
		all.noteFinishes(tree, events)
	}
	return all
}

// noteFinishes drives the machine itself, since a timeline does not say when a job was checked.
func (all truth) noteFinishes(tree *treefmt.Tree, events scenario.Scenario) {
	for m := dispatcher.New(tree); m.Wake() != treefmt.Never; {
		id := m.Advance()
		if id == treefmt.NoJob {
			continue
		}
		job, task, verdict := tree.System.Jobs[id], tree.System.TaskOf(id), dispatcher.Passed
		if events.Has(scenario.Event{Kind: scenario.Overrun, Job: id, Attempt: m.Attempt(id)}) && m.Work(id) < task.WCETHigh {
			verdict = dispatcher.Unfinished
		} else if events.Has(scenario.Event{Kind: scenario.Fault, Job: id, Attempt: m.Attempt(id)}) {
			verdict = dispatcher.Faulty
		}
		if m.Resolve(verdict) == dispatcher.Completed {
			all.finish[job.Task] = max(all.finish[job.Task], m.Now()-treefmt.Micros(job.Number-1)*task.Period)
		}
	}
}

func within(events scenario.Scenario, faults int, overrun bool) bool {
	for _, e := range events {
		if e.Kind == scenario.Fault {
			faults--
		} else if !overrun {
			return false
		}
	}
	return faults >= 0
}

// matches requires that each figure is safe, and true if it says so. It returns how many are only bounds.
func matches(t *testing.T, tree *treefmt.Tree, r *Report, want truth) (bounds int) {
	t.Helper()
	sys := tree.System
	require.GreaterOrEqual(t, r.PeakPower, want.power, sys.Name)
	require.Len(t, r.QoS, len(want.lost), sys.Name)
	for i, q := range r.QoS {
		require.GreaterOrEqual(t, q.Lost, want.lost[i], "%s: %+v", sys.Name, q)
		events, err := scenario.Parse(sys, q.Scenario)
		require.NoError(t, err)
		require.True(t, within(events, q.Faults, q.Overrun), "%s: %+v", sys.Name, q)
		require.InDelta(t, sim.New(tree).Run(events, 1).Counts.QoS(), q.ScenarioQoS, 1e-9, "%s: %+v", sys.Name, q)
		require.Equal(t, q.Exact, q.QoS == q.ScenarioQoS, "%s: %+v", sys.Name, q)
		if !q.Exact {
			bounds++
		}
	}
	for i, task := range r.Tasks[:len(sys.Tasks)] {
		if task.LatestFinishExact {
			require.Equal(t, want.finish[i], task.LatestFinish, "%s: %s", sys.Name, task.Name)
		} else {
			require.GreaterOrEqual(t, task.LatestFinish, want.finish[i], "%s: %s", sys.Name, task.Name)
			bounds++
		}
	}
	return bounds
}

// drift keeps the damage that the proof allows, which gives LC jobs odder slices than a planner would.
func drift(t *testing.T, random *rand.Rand, sys *treefmt.System, tables []treefmt.Table, blows int) *treefmt.Tree {
	for range blows {
		if damaged, tree := verifytest.Damage(random, sys, tables); verify.Proves(explore.NewGraph(tree)) {
			tables = damaged
		}
	}
	return verifytest.Open(t, sys, tables)
}

func TestFiguresMatchAReplayOfEveryScenario(t *testing.T) {
	count := *seeds
	if testing.Short() {
		count /= 3
	}
	for name, planner := range map[string]verifytest.Planner{"default": verifytest.Quick, "paper": paper.Plan, "rates": verifytest.Quick} {
		t.Run(name, func(t *testing.T) {
			var lossy, bounded int
			for seed := range count {
				random := rand.New(rand.NewPCG(seed, 0))
				draw := verifytest.Small
				if name == "rates" {
					draw = verifytest.SmallWithRates
				}
				sys := draw(t, random)
				sys.Name = fmt.Sprint("seed ", seed)
				tables := verifytest.Tables(t, sys, planner)
				if tables == nil {
					continue
				}
				for _, blows := range []int{0, 40} {
					tree := drift(t, random, sys, tables, blows)
					want := replayAll(tree)
					require.Zero(t, matches(t, tree, Tree(tree), want), "%s: a small tree's figures are all exact", sys.Name)
					for _, little := range []effort{0, 3000} {
						bounded += matches(t, tree, inspect(tree, little), want)
					}
					lossy += want.lost[len(want.lost)-1]
				}
			}
			require.Positive(t, lossy)
			require.Positive(t, bounded)
		})
	}
}

// With slack no figure need be exact, but each must still be safe.
func TestGuaranteesHoldWithGuests(t *testing.T) {
	count, gained, lost := *seeds, 0, 0
	if testing.Short() {
		count /= 3
	}
	for seed := range 2 * count {
		random := rand.New(rand.NewPCG(seed, 0))
		sys := []func(verifytest.T, *rand.Rand) *treefmt.System{verifytest.Small, verifytest.SmallWithRates}[seed%2](t, random)
		sys.Name = fmt.Sprint("seed ", seed)
		verifytest.AddSlack(t, sys, random)
		if tables := verifytest.Tables(t, sys, verifytest.Quick); tables != nil {
			tree := drift(t, random, sys, tables, 20)
			r, want := Tree(tree), replayAll(tree)
			matches(t, tree, r, want)
			for i, q := range r.QoS {
				require.LessOrEqual(t, q.QoS, *q.Expected+1e-9, sys.Name)
				gained, lost = gained+q.Lost-want.lost[i], lost+want.lost[i]
			}
		}
	}
	require.Positive(t, min(gained, lost))
}

func TestAGuestsEarlyFaultWidensTheWindow(t *testing.T) {
	windows := map[string]timeline.Micros{}
	for _, slack := range []string{"none", "low", "all"} {
		sys, err := spec.Parse("f", []byte(`{cores: 1, faults: 1, slack: `+slack+`, tasks: [{name: fast, criticality: high, period: 10ms, wcet: 2ms},
			{name: late, criticality: high, period: 200ms, wcet: 2ms, release: 1ms, after: [long]}, {name: long, criticality: high, period: 200ms, wcet: 50ms}]}`))
		require.NoError(t, err)
		r := Tree(verifytest.Plan(t, sys, plan.Plan))
		if windows[slack] = r.FaultWindow - timeline.Micros(r.LongestRejoin); slack == "all" {
			require.Equal(t, timeline.Micros(r.Tasks[1].LatestFinish-1000), windows[slack])
		}
	}
	require.Zero(t, windows["none"]+windows["low"])
	require.Greater(t, windows["all"], timeline.Micros(50e3))
}
