package paper

import (
	"context"
	"iter"
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// Branch is one way out of a table: an event at one of its checks.
type Branch struct {
	Check int // index into the table's checks
	Kind  scenario.Kind
}

// Node is one table of the tree, with the past that led to it. The nodes of one tree share
// scratch space, so only one goroutine may use them.
type Node struct {
	Table treefmt.Table // its checks have no edges until they are linked

	planner *planner
	parent  *Node
	via     Branch
	start   treefmt.Micros  // the instant of detection
	jobs    []progress      // at start
	energy  []int64         // used by each core before start, in mW·µs
	resume  timeline.Micros // no job runs before this: start, or the end of a mode switch
}

// progress is what the past has done to one job.
type progress struct {
	supplied treefmt.Micros // to this attempt, less overhead
	earliest treefmt.Micros // its release, or the end of its recovery
	core     int16          // of this attempt; notStarted before its first slice
	faults   uint8
	settled  bool // passed its check, or dropped
}

const notStarted = -1

// Root plans the table of the quiet period.
func Root(ctx context.Context, sys *treefmt.System) (*Node, error) {
	root := &Node{
		Table:   treefmt.Table{Mode: treefmt.Lo, Faults: sys.Faults},
		planner: newPlanner(sys),
		jobs:    make([]progress, len(sys.Jobs)),
		energy:  make([]int64, sys.Cores),
	}
	for id, job := range sys.Jobs {
		root.jobs[id] = progress{earliest: job.Release, core: notStarted}
	}
	return root, root.planner.plan(ctx, root)
}

// has reports whether the tree goes on from n by b.
func (n *Node) has(b Branch) bool {
	task := n.planner.sys.TaskOf(n.Table.Checks[b.Check].Job)
	if b.Kind == scenario.Fault {
		return n.Table.Faults > 0 && !task.NoRetry
	}
	return n.Table.Mode == treefmt.Lo && task.WCETHigh > task.WCET
}

// Branches lists the ways out of n, in the order in which the dispatcher would meet them.
func (n *Node) Branches() iter.Seq[Branch] {
	return func(yield func(Branch) bool) {
		for check := range n.Table.Checks {
			for _, b := range [...]Branch{{check, scenario.Overrun}, {check, scenario.Fault}} {
				if n.has(b) && !yield(b) {
					return
				}
			}
		}
	}
}

// Child keeps the past up to b's check, and plans what is left.
func (n *Node) Child(ctx context.Context, b Branch) (*Node, error) {
	sys, check := n.planner.sys, n.Table.Checks[b.Check]
	child := &Node{
		Table:   treefmt.Table{Mode: n.Table.Mode, Faults: n.Table.Faults},
		start:   check.At,
		planner: n.planner,
		parent:  n,
		via:     b,
		jobs:    slices.Clone(n.jobs),
		energy:  slices.Clone(n.energy),
		resume:  max(n.resume, timeline.Micros(check.At)),
	}
	child.account(n.Table.Slices)
	for _, passed := range n.Table.Checks[:b.Check] {
		child.jobs[passed.Job].settled = true
	}
	if b.Kind == scenario.Fault {
		child.Table.Faults--
		job := &child.jobs[check.Job]
		*job = progress{earliest: check.At + sys.Recovery, core: notStarted, faults: job.faults + 1}
	} else {
		child.Table.Mode = treefmt.Hi
		child.resume += timeline.Micros(sys.ModeSwitch)
	}
	return child, n.planner.plan(ctx, child)
}

// account books the part of the parent's slices that lies before n starts.
func (n *Node) account(planned []treefmt.Slice) {
	sys := n.planner.sys
	for _, s := range planned {
		if s.Start >= n.start {
			continue
		}
		length := min(s.End, n.start) - s.Start
		job := &n.jobs[s.Job]
		job.core = int16(s.Core)
		job.supplied += length - min(length, sys.Overhead)
		n.energy[s.Core] += int64(length) * int64(sys.TaskOf(s.Job).Power)
	}
}

// scenario lists the events that lead to n.
func (n *Node) scenario() scenario.Scenario {
	if n.parent == nil {
		return nil
	}
	return append(n.parent.scenario(), n.parent.Event(n.via))
}

// Event is what must happen for the dispatcher to leave n by b.
func (n *Node) Event(b Branch) scenario.Event {
	job := n.Table.Checks[b.Check].Job
	return scenario.Event{Kind: b.Kind, Job: job, Attempt: int(n.jobs[job].faults) + 1}
}

// Link gives the table the edge that b stands for.
func (b Branch) Link(from treefmt.Table, to treefmt.TableID) {
	if check := &from.Checks[b.Check]; b.Kind == scenario.Fault {
		check.Fault = to
	} else {
		check.Overrun = to
	}
}
