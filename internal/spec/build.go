package spec

import (
	"cmp"
	"slices"
	"strings"

	"mcrt/treefmt"
)

// Build completes a system: it fills its zero Period and each task's zero WCETHigh, Period and Deadline, checks every rule,
// promotes the LC ancestors of HC tasks, unrolls Jobs and orders Guests. A task's Core has no default, since 0 is a core.
// Calling it again, after a change or not, works those three out afresh. Its error is a *RuleError.
func Build(sys *treefmt.System) error {
	if sys.Period == 0 && len(sys.Tasks) > 0 {
		if err := findPeriod(sys); err != nil {
			return err
		}
	}
	for i := range sys.Tasks {
		task := &sys.Tasks[i]
		task.WCETHigh = cmp.Or(task.WCETHigh, task.WCET)
		task.Period = cmp.Or(task.Period, sys.Period)
		task.Deadline = cmp.Or(task.Deadline, task.Period)
		task.Critical, task.Promoted = task.Critical && !task.Promoted, false
		task.After, task.Reads, task.Uses = sortedSet(task.After), sortedSet(task.Reads), sortedSet(task.Uses)
	}
	for i := range sys.Background {
		sys.Background[i].Reads = sortedSet(sys.Background[i].Reads)
	}
	if err := checkRules(sys); err != nil {
		return err
	}
	order, err := predecessorsFirst(sys)
	if err != nil {
		return err
	}
	if err := promote(sys, order); err != nil {
		return err
	}
	unroll(sys)
	sys.Guests = orderGuests(sys)
	return nil
}

func sortedSet[Item cmp.Ordered](items []Item) []Item {
	return slices.Compact(slices.Sorted(slices.Values(items)))
}

// predecessorsFirst orders the tasks, or finds a cycle.
func predecessorsFirst(sys *treefmt.System) ([]treefmt.TaskID, error) {
	var order, path []treefmt.TaskID
	entered, left := make([]bool, len(sys.Tasks)), make([]bool, len(sys.Tasks))
	var visit func(id treefmt.TaskID) error
	visit = func(id treefmt.TaskID) error {
		if left[id] {
			return nil
		}
		if entered[id] {
			return cycleError(sys, path[slices.Index(path, id):])
		}
		entered[id], path = true, append(path, id)
		for _, before := range sys.Tasks[id].After {
			if err := visit(before); err != nil {
				return err
			}
		}
		left[id], path, order = true, path[:len(path)-1], append(order, id)
		return nil
	}
	for id := range sys.Tasks {
		if err := visit(treefmt.TaskID(id)); err != nil {
			return nil, err
		}
	}
	return order, nil
}

func cycleError(sys *treefmt.System, cycle []treefmt.TaskID) error {
	const shown = 12
	names := namesOf(sys, cycle[:min(len(cycle), shown)])
	if len(cycle) > shown {
		names = append(names, "...")
	}
	return taskRule(sys, int(cycle[0]), "after", "remove one of these edges, or make it one of reads, which takes the last value and does not wait",
		"it is in a cycle: %s after %s", strings.Join(names, " after "), names[0])
}

func promote(sys *treefmt.System, order []treefmt.TaskID) error {
	for _, id := range slices.Backward(order) {
		task := &sys.Tasks[id]
		for _, beforeID := range task.After {
			before := &sys.Tasks[beforeID]
			if !task.Critical || before.Critical {
				continue
			}
			if before.NoRetry {
				return taskRule(sys, int(beforeID), "retry", "remove retry, or the edge",
					"retry: false would drop it on a fault, but the HC task %q depends on it", task.Name)
			}
			before.Critical, before.Promoted = true, true
		}
	}
	return nil
}

// unroll makes each job wait for that job of each predecessor in whose period its own period starts.
func unroll(sys *treefmt.System) {
	sys.Jobs = nil
	firstJob := make([]treefmt.JobID, len(sys.Tasks)+1)
	for i := range sys.Tasks {
		firstJob[i+1] = firstJob[i] + treefmt.JobID(sys.Period/sys.Tasks[i].Period)
	}
	for i := range sys.Tasks {
		task := &sys.Tasks[i]
		for n := range sys.Period / task.Period {
			start := n * task.Period
			job := treefmt.Job{Task: treefmt.TaskID(i), Number: int(n) + 1, Release: start + task.Release, Deadline: start + task.Deadline}
			for _, before := range task.After {
				job.After = append(job.After, firstJob[before]+treefmt.JobID(start/sys.Tasks[before].Period))
			}
			sys.Jobs = append(sys.Jobs, job)
		}
	}
}
