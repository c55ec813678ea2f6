package armcount

import (
	"strconv"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

const cores = 4

// Hardest returns trees whose every switch lands in a row that gives a job to each of four cores.
// Between them they take each way through a switch on all cores at once: an HC or LC fault, an
// overrun, and an attempt out of budget; into jobs that start, that are held, and that come too
// late to be admitted; with and without delays.
func Hardest() ([][]byte, error) {
	var trees [][]byte
	for _, shape := range []shape{
		{critical: true}, {}, {low: true}, {spent: true}, {late: true}, {critical: true, held: true},
		{critical: true, again: true}, {critical: true, again: true, delay: 3},
	} {
		tree, err := shape.encode()
		if err != nil {
			return nil, err
		}
		trees = append(trees, tree)
	}
	return trees, nil
}

// shape describes job 0, and the row in which its switches land.
type shape struct {
	low      bool           // job 0 is LC
	spent    bool           // job 0 has no budget left, so that being unfinished is a fault
	critical bool           // the row's jobs are HC
	held     bool           // they wait for job 0
	late     bool           // their slices are shorter than their budgets
	again    bool           // job 0 is one of them
	delay    treefmt.Micros // recovery and mode switch
}

func (s shape) encode() ([]byte, error) {
	const budget = 10
	sys := &treefmt.System{Name: "hardest", Period: 100, Cores: cores, Faults: 1, Recovery: s.delay, ModeSwitch: s.delay}
	sys.Tasks = []treefmt.Task{{Name: "0", Critical: true, WCET: budget, WCETHigh: 2 * budget, Core: treefmt.AnyCore}}
	if s.low || s.spent {
		sys.Tasks[0].Critical, sys.Tasks[0].WCETHigh = !s.low, budget
	}
	var row []treefmt.Slice
	for core := range cores {
		task := treefmt.Task{Name: strconv.Itoa(core + 1), Critical: s.critical, WCET: budget, Core: treefmt.AnyCore}
		if s.held {
			task.After = []treefmt.TaskID{0}
		}
		if s.late {
			task.WCET++
		}
		sys.Tasks = append(sys.Tasks, task)
		row = append(row, treefmt.Slice{Job: treefmt.JobID(core + 1), Core: core, Start: budget, End: 2 * budget})
	}
	if s.again {
		row[0].Job = 0
	}
	if err := spec.Build(sys); err != nil {
		return nil, err
	}
	return treefmt.Encode(sys, "hardest", []treefmt.Table{
		{Faults: 1, Slices: []treefmt.Slice{{End: budget}}, Checks: []treefmt.Check{{At: budget, Fault: 1, Overrun: 2}}},
		{Slices: row},
		{Faults: 1, Mode: treefmt.Hi, Slices: row},
	})
}
