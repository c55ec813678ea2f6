package spec

import (
	"cmp"
	"slices"

	"mcrt/treefmt"
)

// orderGuests is the order in which a system's jobs get idle time: the earliest deadline first, counting those of
// successors; then HC jobs, by the longest path behind them; then LC jobs, by the shortest budget.
func orderGuests(sys *treefmt.System) []treefmt.JobID {
	if sys.Slack == treefmt.NoSlack {
		return nil
	}
	guests := mayBeGuests(sys)
	due, path := urgencies(sys)
	slices.SortStableFunc(guests, func(a, b treefmt.JobID) int {
		return cmp.Or(cmp.Compare(due[a], due[b]), cmp.Compare(path[b], path[a]), cmp.Compare(sys.TaskOf(a).WCET, sys.TaskOf(b).WCET))
	})
	return guests
}

// mayBeGuests leaves out all the users of a name that an HC job uses. A guest can be stopped half way, with the name in its hands.
func mayBeGuests(sys *treefmt.System) (guests []treefmt.JobID) {
	isCritical := func(job treefmt.JobID) bool { return sys.TaskOf(job).Critical }
	barred := make([]bool, len(sys.Jobs))
	_, users := sys.Users()
	for _, jobs := range users {
		if slices.ContainsFunc(jobs, isCritical) {
			for _, job := range jobs {
				barred[job] = true
			}
		}
	}
	for job := range treefmt.JobID(len(sys.Jobs)) {
		if !barred[job] && (sys.Slack == treefmt.AllSlack || !isCritical(job)) {
			guests = append(guests, job)
		}
	}
	return guests
}

// urgencies gives each job the earliest deadline of it and all that wait for it, and the longest path of HC budgets that starts with it.
func urgencies(sys *treefmt.System) (due []treefmt.Micros, path []int64) {
	due, path = make([]treefmt.Micros, len(sys.Jobs)), make([]int64, len(sys.Jobs))
	successors := make([]int, len(sys.Jobs)) // yet to be visited
	var sinks []treefmt.JobID
	for id, job := range sys.Jobs {
		due[id] = job.Deadline
		for _, before := range job.After {
			successors[before]++
		}
	}
	for id, count := range successors {
		if count == 0 {
			sinks = append(sinks, treefmt.JobID(id))
		}
	}
	for ; len(sinks) > 0; sinks = sinks[1:] {
		id := sinks[0]
		if task := sys.TaskOf(id); task.Critical {
			path[id] += int64(task.WCETHigh)
		}
		for _, before := range sys.Jobs[id].After {
			due[before], path[before] = min(due[before], due[id]), max(path[before], path[id])
			if successors[before]--; successors[before] == 0 {
				sinks = append(sinks, before)
			}
		}
	}
	return due, path
}
