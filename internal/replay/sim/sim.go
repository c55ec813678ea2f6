// Package sim replays scenarios through the dispatcher on a virtual clock.
//
// A tree and a scenario go in, and a timeline comes out. A Simulator belongs to one goroutine.
package sim

import (
	"cmp"
	"slices"

	"mcrt/dispatcher"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// Simulator replays periods of one tree.
type Simulator struct {
	world world
	loop  *dispatcher.Loop
}

// New returns a simulator for tree.
func New(tree *treefmt.Tree) *Simulator {
	s := &Simulator{world: world{sys: tree.System, machine: dispatcher.New(tree), open: make([]timeline.Slice, tree.System.Cores)}}
	s.loop = dispatcher.NewLoop(s.world.machine, &s.world, &s.world)
	return s
}

// Run replays the given period of a scenario. Each attempt takes exactly its demand.
func (s *Simulator) Run(sc scenario.Scenario, period scenario.Period) *timeline.Timeline {
	w := &s.world
	w.scenario, w.period, w.timeline = sc, period, timeline.New()
	w.machine.Reset()
	s.loop.Period()
	slices.SortFunc(w.timeline.Slices, func(a, b timeline.Slice) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Core, b.Core))
	})
	w.timeline.Close(w.sys, w.machine.Status)
	return w.timeline
}

// world is the loop's clock and executor.
type world struct {
	sys      *treefmt.System
	machine  *dispatcher.Machine
	scenario scenario.Scenario
	period   scenario.Period
	timeline *timeline.Timeline
	open     []timeline.Slice // by core; End is when the attempt would be finished
}

func (w *world) SleepUntil(treefmt.Micros) {}

func (w *world) happens(kind scenario.Kind, job treefmt.JobID) bool {
	return w.scenario.Has(scenario.Event{Kind: kind, Job: job, Attempt: w.machine.Attempt(job), Period: w.period})
}

// left is the work that the job's attempt still needs.
func (w *world) left(job treefmt.JobID) timeline.Micros {
	task := w.sys.TaskOf(job)
	demand := task.WCET
	if w.happens(scenario.Overrun, job) {
		if demand = task.WCETHigh; !task.Critical {
			demand = treefmt.Never
		}
	}
	return timeline.Micros(demand) - timeline.Micros(w.machine.Work(job))
}

func (w *world) now() timeline.Micros { return timeline.Micros(w.machine.Now()) }

func (w *world) Start(core int, job treefmt.JobID) {
	s := timeline.Slice{Job: timeline.JobOf(w.sys, job), Attempt: w.machine.Attempt(job), Core: core, Start: w.now(), End: w.now()}
	if left := w.left(job); left > 0 {
		s.End += timeline.Micros(w.sys.Overhead) + left
	}
	w.open[core] = s
}

func (w *world) Stop(core int, _ treefmt.JobID) {
	s := w.open[core]
	if s.End = min(s.End, w.now()); s.End > s.Start {
		w.timeline.Slices = append(w.timeline.Slices, s)
	}
}

func (w *world) Verdict(job treefmt.JobID) dispatcher.Verdict {
	switch {
	case w.left(job) > 0:
		return dispatcher.Unfinished
	case w.happens(scenario.Fault, job):
		return dispatcher.Faulty
	}
	return dispatcher.Passed
}

func (w *world) Rejoined() { w.timeline.Rejoins = append(w.timeline.Rejoins, w.now()) }

func (w *world) Checked(job treefmt.JobID, outcome dispatcher.Outcome) {
	w.timeline.Finish = w.now()
	if outcome != dispatcher.Retried && outcome != dispatcher.Overran {
		return
	}
	change := timeline.Switch{Kind: scenario.Fault, Job: timeline.JobOf(w.sys, job), At: w.now()}
	if outcome == dispatcher.Overran {
		change.Kind = scenario.Overrun
	}
	w.timeline.Switches = append(w.timeline.Switches, change)
}
