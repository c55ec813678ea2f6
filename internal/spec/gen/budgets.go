package gen

import (
	"math/bits"
	"math/rand/v2"

	"mcrt/treefmt"
)

const (
	minBudget = 2 // microseconds, so that half of it is still a budget

	// Each round takes 3 % from the tasks on paths that are too long.
	shortenRounds = 100
)

// drawBudgets shares work among the tasks, each getting 0.3 to 1.7 times the mean, and then moves
// work off the paths longer than pathLimit. Where both cannot hold, the load is kept, not the limit.
// An HC task's wcet is 0.5 to 0.8 of its wcet_high.
func drawBudgets(sys *treefmt.System, r *rand.Rand, work, pathLimit int64) {
	budgets := make([]int64, len(sys.Tasks))
	for i := range budgets {
		budgets[i] = 300_000 + r.Int64N(1_400_001)
	}
	scale(budgets, work)
	for round := 0; pathLimit > 0 && round < shortenRounds && shorten(sys, budgets, pathLimit); round++ {
		scale(budgets, work)
	}
	for i := range sys.Tasks {
		task, budget := &sys.Tasks[i], min(budgets[i], int64(sys.Period))
		task.WCET, task.WCETHigh = treefmt.Micros(budget), treefmt.Micros(budget)
		if task.Critical {
			task.WCET = treefmt.Micros(budget * (500 + r.Int64N(301)) / 1000)
		}
	}
}

// scale makes the budgets add up to work, but for rounding.
func scale(budgets []int64, work int64) {
	var sum int64
	for _, budget := range budgets {
		sum += budget
	}
	for i, budget := range budgets {
		hi, lo := bits.Mul64(uint64(budget), uint64(work))
		scaled, _ := bits.Div64(hi, lo, uint64(sum))
		budgets[i] = max(minBudget, int64(scaled))
	}
}

// shorten trims each task whose worst path passes the limit, and reports whether there was one.
func shorten(sys *treefmt.System, budgets []int64, limit int64) (trimmed bool) {
	for i, path := range worstPaths(sys, budgets) {
		if path > limit {
			budgets[i] -= budgets[i] * 3 / 100
			trimmed = true
		}
	}
	return trimmed
}

// worstPaths gives the longest path through each task. For an HC task that is a path of HC tasks,
// with every fault in this one.
func worstPaths(sys *treefmt.System, budgets []int64) []int64 {
	before, after := make([]int64, len(budgets)), make([]int64, len(budgets))
	for i := range sys.Tasks {
		for _, pred := range sys.Tasks[i].After {
			before[i] = max(before[i], before[pred]+budgets[pred])
		}
	}
	paths := make([]int64, len(budgets))
	for i := len(budgets) - 1; i >= 0; i-- {
		task := &sys.Tasks[i]
		for _, pred := range task.After {
			if task.Critical == sys.Tasks[pred].Critical {
				after[pred] = max(after[pred], after[i]+budgets[i])
			}
		}
		paths[i] = before[i] + budgets[i] + after[i]
		if task.Critical {
			paths[i] += int64(sys.Faults) * (budgets[i] + int64(sys.Recovery))
		}
	}
	return paths
}
