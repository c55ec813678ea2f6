package explore

import (
	"slices"

	"mcrt/dispatcher"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// Run is a period in progress, whose scenario is made up on the way. Replaying that scenario with
// `simulate` takes the machine through the same states.
type Run struct {
	*dispatcher.Machine
	Due   treefmt.JobID // whose check Next stopped at
	Steps int           // of the machine; CopyFrom leaves it, so it measures the effort spent on this Run

	tree   *treefmt.Tree
	events scenario.Scenario
	faults int // since the last rejoin
}

// NewRun returns a run at the start of a period.
func NewRun(tree *treefmt.Tree) *Run {
	return &Run{Machine: dispatcher.New(tree), Due: treefmt.NoJob, tree: tree}
}

// CopyFrom gives r the state of another run of the same tree.
func (r *Run) CopyFrom(other *Run) {
	r.Machine.CopyFrom(other.Machine)
	r.Due, r.events, r.faults = other.Due, append(r.events[:0], other.events...), other.faults
}

// Scenario is a copy of the events so far.
func (r *Run) Scenario() scenario.Scenario { return slices.Clone(r.events) }

// Next goes to the next check that is due, and reports false if the period ends first.
// Pass or Inject must then settle the check.
func (r *Run) Next() bool {
	for r.Wake() != treefmt.Never {
		r.Steps++
		rejoins := r.Rejoins()
		if r.Due = r.Advance(); r.Due != treefmt.NoJob {
			return true
		} else if r.Rejoins() > rejoins {
			r.faults = 0
		}
	}
	return false
}

// Finish runs the rest of the period with no further event.
func (r *Run) Finish() {
	for r.Next() {
		r.Pass()
	}
}

// Can reports whether the model allows an event at the due check, and it would change the verdict.
func (r *Run) Can(kind scenario.Kind) bool {
	if kind == scenario.Fault {
		return r.faults < r.tree.System.Faults && r.finished()
	}
	record := r.tree.Job(r.Due)
	return record.Critical() && r.Work(r.Due) < record.WCETHigh && r.finished()
}

// Table is the table that the run is in.
func (r *Run) Table() treefmt.TableID { return r.tree.TableOf(r.Frame()) }

// Target is the table to which an event at the due check would switch, or NoTable if to none.
func (r *Run) Target(kind scenario.Kind) treefmt.TableID {
	edge := r.Frame().Fault
	if kind == scenario.Overrun {
		edge = r.Frame().Overrun
	}
	if job := r.tree.Job(r.Due); edge == treefmt.NoEdge || job.NoRetry() && !job.Critical() {
		return treefmt.NoTable
	}
	return r.tree.TableOf(r.tree.Follow(edge))
}

// Pass settles the due check with no new event.
func (r *Run) Pass() dispatcher.Outcome {
	if r.finished() {
		return r.Resolve(dispatcher.Passed)
	}
	return r.Resolve(dispatcher.Unfinished)
}

// Inject settles the due check with an event that Can allows.
func (r *Run) Inject(kind scenario.Kind) dispatcher.Outcome {
	r.events = append(r.events, r.event(kind))
	if kind == scenario.Overrun {
		return r.Resolve(dispatcher.Unfinished)
	}
	r.faults++
	return r.Resolve(dispatcher.Faulty)
}

func (r *Run) event(kind scenario.Kind) scenario.Event {
	return scenario.Event{Kind: kind, Job: r.Due, Attempt: r.Attempt(r.Due)}
}

func (r *Run) finished() bool {
	record, work := r.tree.Job(r.Due), r.Work(r.Due)
	return work >= record.WCETHigh || work >= record.WCET && !r.events.Has(r.event(scenario.Overrun))
}
