package plan

import (
	"context"
	"fmt"
	"math"
	"slices"

	"mcrt/treefmt"
)

// This file chooses each task's cluster. The estimates of cluster_strain.go say what to try, and the planner itself says what is better.

const (
	// fewAssignments are all considered.
	fewAssignments = 256
	// Each stage of the search has creditPerPairs divided by the pairs of jobs, within these limits. A ladder alone costs 1, and a trial with tables trialCost.
	creditPerPairs, leastCredit, mostCredit, trialCost = 300_000, 48, 4800, 16
	// balanceSteps bound the estimates of one pass over the tasks, counted in tasks and edges.
	balanceSteps, balancePasses = 4e6, 6
)

// Judge plans a system quickly, and gives the share of the LC jobs that it loses.
type Judge func(*treefmt.System) (loss float64)

// chooser keeps the best assignment so far.
type chooser struct {
	*estimator
	maxSize int64
	choices [][]treefmt.Cost // by task, those that fit under the cap
	credit  int
	judge   Judge
	losses  map[string]float64 // by the clusters of an assignment that has been tried; above 1 if it has no plan

	best     assignment
	loss     float64
	onLadder bool // one ladder holds all its jobs
}

func hasChoice(sys *treefmt.System) bool {
	return slices.ContainsFunc(sys.Tasks, func(t treefmt.Task) bool { return len(t.Choices()) > 1 })
}

// Assign returns sys with each task on a cluster: first so that a plan exists, then so that it loses few LC jobs, and then,
// if that is the goal, for the least energy. If it finds none that has a plan, it returns the one that promises most.
func Assign(ctx context.Context, sys *treefmt.System, maxSize int64, judge Judge) *treefmt.System {
	if !hasChoice(sys) {
		return sys
	}
	c := newChooser(sys, maxSize)
	c.judge, c.losses = judge, map[string]float64{}
	if c.renewCredit(4); c.findAny(ctx) {
		c.saveLCJobs(ctx)
		if sys.Minimize == treefmt.LeastEnergy {
			c.saveEnergy(ctx)
		}
	}
	return c.system(c.best)
}

func newChooser(sys *treefmt.System, maxSize int64) *chooser {
	c := &chooser{estimator: newEstimator(sys), maxSize: maxSize, credit: leastCredit}
	for id := range sys.Tasks {
		choices := underTheCap(sys, &sys.Tasks[id])
		c.choices, c.best = append(c.choices, choices), append(c.best, slices.MinFunc(choices, treefmt.ByPower))
	}
	return c
}

func overTheCap(sys *treefmt.System, c treefmt.Cost) bool {
	return sys.Cap() > 0 && sys.BasePower+c.Power > sys.Cap()
}

// underTheCap are those of a task's choices that fit there, or else the one that comes nearest.
func underTheCap(sys *treefmt.System, t *treefmt.Task) []treefmt.Cost {
	least := slices.MinFunc(t.Choices(), treefmt.ByPower)
	return slices.DeleteFunc(slices.Clone(t.Choices()), func(c treefmt.Cost) bool { return c != least && overTheCap(sys, c) })
}

func (c *chooser) system(a assignment) *treefmt.System {
	sys := *c.sys
	sys.Tasks = slices.Clone(sys.Tasks)
	for id, cost := range a {
		sys.Tasks[id].Take(cost)
	}
	return &sys
}

// renewCredit begins a stage, with a part of the usual effort.
func (c *chooser) renewCredit(part int) {
	c.credit = max(int(min(creditPerPairs/c.pairs(), mostCredit))/part, leastCredit)
}

// findAny reports whether it has found an assignment with a plan. With more credit it tries the same ones, and then others.
func (c *chooser) findAny(ctx context.Context) bool {
	roomy := c.balanced(c.best, c.toLoseNothing)
	if c.best = roomy; c.takeIfOnLadder(ctx, roomy) || c.plans(ctx, roomy) {
		return true
	}
	if c.best = c.balanced(roomy, c.toExist); Impossible(c.sys) != nil {
		return false
	}
	for _, a := range c.rivals(c.toExist) {
		if c.credit > 0 && !slices.Equal(a, roomy) && c.plans(ctx, a) {
			c.best = a
			return true
		}
	}
	return false
}

func (c *chooser) saveLCJobs(ctx context.Context) {
	if c.onLadder || c.low == 0 {
		return
	}
	c.loss = c.judge(c.system(c.best))
	if c.losses[c.best.key()] = c.loss; c.loss == 0 {
		return
	}
	c.renewCredit(2)
	for _, a := range c.rivals(c.toLoseNothing) {
		if c.credit > 0 && c.loss > 0 {
			c.takeIfLosing(ctx, a, math.Nextafter(c.loss, 0))
		}
	}
}

// saveEnergy moves tasks to thriftier clusters, many at a time while that works.
func (c *chooser) saveEnergy(ctx context.Context) {
	all := c.everyAssignment()
	try := func(a assignment) bool {
		if c.onLadder && all == nil { // there are too many to afford more
			return c.takeIfOnLadder(ctx, a)
		}
		return c.takeIfLosing(ctx, a, c.loss)
	}
	c.renewCredit(1)
	for moves, count := c.thriftyMoves(), len(c.best); len(moves) > 0 && c.credit > 0; {
		switch count = min(count, len(moves)); {
		case try(c.best.with(moves[:count])):
			moves = moves[count:]
		case count > 1:
			count /= 2
		default:
			moves = moves[1:]
		}
	}
	c.renewCredit(1)
	for _, a := range byScore(all, c.energy) {
		if c.credit <= 0 || c.energy(a) >= c.energy(c.best) || try(a) {
			break
		}
	}
}

// takeIfLosing takes an assignment if it has a plan that loses at most so much.
func (c *chooser) takeIfLosing(ctx context.Context, a assignment, most float64) bool {
	if c.takeIfOnLadder(ctx, a) {
		return true
	}
	loss, known := c.losses[a.key()]
	if !known {
		if !c.plans(ctx, a) {
			loss = 2
		} else if c.low > 0 {
			loss = c.judge(c.system(a))
		}
		c.losses[a.key()] = loss
	}
	if loss <= most {
		c.best, c.loss, c.onLadder = a, loss, false
	}
	return loss <= most
}

// takeIfOnLadder is a quick way to see that Plan will lose no LC job. It says no for all but plain systems.
func (c *chooser) takeIfOnLadder(ctx context.Context, a assignment) bool {
	if whole := c.strain(a, wholeBurden); !whole.fits() || len(c.names) > 0 || len(c.jobs) > len(c.sys.Tasks) {
		return false
	}
	if slices.ContainsFunc(a, func(cost treefmt.Cost) bool { return overTheCap(c.sys, cost) }) { // the scheduler would wait for it for ever
		return false
	}
	c.credit--
	p := newPlanner(newModel(c.system(a)), Options{})
	_, fits := p.searchLadder(ctx, p.keptJobs(p.low, p.low), 0)
	if fits {
		c.best, c.loss, c.onLadder = a, 0, true
	}
	return fits
}

func (c *chooser) plans(ctx context.Context, a assignment) bool {
	m := newModel(c.system(a))
	if c.credit--; m.impossible() != nil {
		return false
	}
	c.credit -= trialCost
	return m.acceptsAnyOffsets(ctx, c.maxSize)
}

// Blame completes the rejection of a system that Assign has returned.
func Blame(sys *treefmt.System, u *Unschedulable) *Unschedulable {
	if len(sys.Clusters) == 0 {
		return u
	}
	var a assignment
	for id := range sys.Tasks {
		a = append(a, sys.Tasks[id].Cost())
	}
	blamed := *u
	if proof := Impossible(sys); proof != nil && hasChoice(sys) {
		blamed = *proof
	} else if hasChoice(sys) {
		blamed.Proved, blamed.Reason = false, "with the best choice of clusters that was found, "+u.Reason
	}
	blamed.Reason += newEstimator(sys).tightest(a) + barred(sys)
	return &blamed
}

// barred names the first task that the cap keeps off a cluster, or is empty.
func barred(sys *treefmt.System) string {
	for id := range sys.Tasks {
		t := &sys.Tasks[id]
		for _, c := range t.Choices() {
			if overTheCap(sys, c) {
				return fmt.Sprintf("; %s is short of power: %s would draw %v there", sys.ClusterName(c.Cluster), t.Name, c.Power)
			}
		}
	}
	return ""
}

// easiest is a model that no assignment beats: each task that has a choice gets its least figures, and any core.
func easiest(sys *treefmt.System) *model {
	eased := *sys
	eased.Tasks = slices.Clone(sys.Tasks)
	for id := range eased.Tasks {
		t := &eased.Tasks[id]
		choices := underTheCap(sys, t)
		t.Take(choices[0])
		for _, c := range choices[1:] {
			t.Take(treefmt.Cost{Cluster: treefmt.MaxClusters, WCET: min(t.WCET, c.WCET), WCETHigh: min(t.WCETHigh, c.WCETHigh), Power: min(t.Power, c.Power)})
		}
	}
	return newModel(&eased)
}
