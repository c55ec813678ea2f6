package plan

import (
	"math"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

const (
	never  timeline.Micros = math.MaxInt64 / 4
	absent timeline.Micros = -never // in place of the need or the check of a job that a table leaves out
)

type jobID = treefmt.JobID

// job is a treefmt.Job with its task's properties at hand.
type job struct {
	budget                   [2]timeline.Micros // by mode
	release, deadline        timeline.Micros
	power                    int64
	core                     int
	critical, retried        bool
	predecessors, successors []jobID
}

// model is the system as the planner reads it. Nothing changes it, so all goroutines share it.
type model struct {
	sys    *treefmt.System
	jobs   []job
	sorted []jobID // predecessors first
	cores  int
	faults int
	power  int64 // the TDP less the base power

	period, recovery, modeSwitch, overhead timeline.Micros

	overruns bool // some job can overrun, so there is a HI mode
	low      int  // LC jobs
}

func newModel(sys *treefmt.System) *model {
	m := &model{
		sys: sys, jobs: make([]job, len(sys.Jobs)), cores: sys.Cores, faults: sys.Faults, power: math.MaxInt32 * 4,
		period: timeline.Micros(sys.Period), recovery: timeline.Micros(sys.Recovery), modeSwitch: timeline.Micros(sys.ModeSwitch), overhead: timeline.Micros(sys.Overhead),
	}
	if sys.TDP > 0 {
		m.power = int64(sys.TDP) - int64(sys.BasePower)
	}
	for id, j := range sys.Jobs {
		t := &sys.Tasks[j.Task]
		m.jobs[id] = job{
			budget:  [2]timeline.Micros{timeline.Micros(t.WCET), timeline.Micros(t.WCETHigh)},
			release: timeline.Micros(j.Release), deadline: timeline.Micros(j.Deadline),
			power: int64(t.Power), core: t.Core, critical: t.Critical, retried: t.Critical || !t.NoRetry, predecessors: j.After,
		}
		m.overruns = m.overruns || m.jobs[id].canOverrun()
		if !t.Critical {
			m.low++
		}
	}
	m.sort()
	return m
}

func (j *job) canOverrun() bool { return j.critical && j.budget[treefmt.Hi] > j.budget[treefmt.Lo] }

// sort orders the jobs, and fills in their successors.
func (m *model) sort() {
	waiting := make([]int, len(m.jobs))
	for id := range m.jobs {
		for _, p := range m.jobs[id].predecessors {
			m.jobs[p].successors = append(m.jobs[p].successors, jobID(id))
		}
		if waiting[id] = len(m.jobs[id].predecessors); waiting[id] == 0 {
			m.sorted = append(m.sorted, jobID(id))
		}
	}
	for i := 0; i < len(m.sorted); i++ {
		for _, s := range m.jobs[m.sorted[i]].successors {
			if waiting[s]--; waiting[s] == 0 {
				m.sorted = append(m.sorted, s)
			}
		}
	}
}

// level is a mode and a number of faults left. Every edge leads to a deeper level.
type level struct {
	mode   treefmt.Mode
	faults int
}

func (m *model) top() level { return level{treefmt.Lo, m.faults} }

// levels lists those that a period can reach, deepest first.
func (m *model) levels() []level {
	var all []level
	for f := 0; f <= m.faults; f++ {
		if m.overruns {
			all = append(all, level{treefmt.Hi, f})
		}
		all = append(all, level{treefmt.Lo, f})
	}
	return all
}

func (l level) index() int { return 2*l.faults + int(l.mode) }

// after is the level to which an event leads.
func (l level) after(kind scenario.Kind) level {
	if kind == scenario.Overrun {
		return level{treefmt.Hi, l.faults}
	}
	return level{l.mode, l.faults - 1}
}

// possible reports whether the job's check needs an edge for the event at this level.
func (l level) possible(kind scenario.Kind, j *job) bool {
	if kind == scenario.Overrun {
		return l.mode == treefmt.Lo && j.canOverrun()
	}
	return l.faults > 0 && j.retried
}

// retryDelay is the longest that a faulted job may be held: in HI mode the mode switch can outlast its recovery.
func (m *model) retryDelay(mode treefmt.Mode) timeline.Micros {
	if mode == treefmt.Hi {
		return max(m.recovery, m.modeSwitch)
	}
	return m.recovery
}
