package plan

import (
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// A ladder has one table, a rung, for each level. Each is planned backwards, and each job in it ends
// before the deeper rungs need it. So every check of a rung has its edges in the ladder, and so has
// every check of any other table that is no later than the rungs allow.
//
// A ladder that does not fit reaches back before the period's start. Its rungs still serve the
// states that are far enough on.
type ladder struct {
	*model
	ladderParams
	start [][]timeline.Micros // by level, then job; never for a job that the rung leaves out
	rungs []*table            // by level; see build
}

// ladderParams is all that decides a ladder.
type ladderParams struct {
	kept   [2][]bool           // by mode, then job
	keys   [][]timeline.Micros // by faults left, then job: the order of the rungs that have the most to do
	style  style
	margin timeline.Micros // kept free before every deadline
}

// hardestMode is the mode whose rungs are the hardest to fit.
func (m *model) hardestMode() treefmt.Mode {
	if m.overruns {
		return treefmt.Hi
	}
	return treefmt.Lo
}

func newLadder(m *model, r ladderParams) *ladder {
	l := &ladder{model: m, ladderParams: r, start: make([][]timeline.Micros, 2*(m.faults+1))}
	for i := range l.start {
		l.start[i] = make([]timeline.Micros, len(m.jobs))
	}
	return l
}

// due is the latest check of a job, at a level, from which the ladder can take over.
func (l *ladder) due(at level, id jobID) timeline.Micros {
	j := &l.jobs[id]
	due := j.deadline - l.margin
	if at.possible(scenario.Fault, j) {
		due = min(due, l.start[at.after(scenario.Fault).index()][id]-l.retryDelay(at.mode))
	} else if at.faults > 0 { // never run again, but another job's fault must not cost it its place
		due = min(due, l.start[at.after(scenario.Fault).index()][id]+j.budget[at.mode]-l.modeSwitch)
	}
	if at.mode == treefmt.Lo && l.overruns {
		due = min(due, l.start[at.after(scenario.Overrun).index()][id]+l.budgetAt(at, j)-l.modeSwitch)
	}
	return due
}

// planRung plans one rung, which the deeper ones must precede, and leaves it in s.
// It returns how far the rung reaches before its jobs' releases.
func (l *ladder) planRung(s *scheduler, at level) (excess timeline.Micros) {
	for id := range l.jobs {
		if s.need[id] = absent; !l.kept[at.mode][id] {
			continue
		}
		s.need[id], s.due[id] = l.budgetAt(at, &l.jobs[id]), l.due(at, jobID(id))
		if s.key[id] = l.keys[at.faults][id]; at.mode != l.hardestMode() {
			s.key[id] = s.due[id]
		}
	}
	s.backward(l.style)
	excess = absent
	for id, kept := range l.kept[at.mode] {
		if l.start[at.index()][id] = never; kept {
			l.start[at.index()][id] = s.start[id]
			excess = max(excess, l.jobs[id].release-s.start[id])
		}
	}
	return excess
}

// planRungs plans the rungs of the hardest mode, and of the other too if those may fit. The ladder
// fits if the excess that it returns is not positive.
func (l *ladder) planRungs(s *scheduler) (excess timeline.Micros) {
	for f := 0; f <= l.faults; f++ {
		excess = l.planRung(s, level{l.hardestMode(), f})
	}
	if !l.overruns {
		return excess
	}
	if excess += l.modeSwitch; excess > 0 {
		return excess + l.period // worse than any ladder that fits in its hardest mode
	}
	for f := 0; f <= l.faults; f++ {
		excess = l.planRung(s, level{treefmt.Lo, f})
	}
	return excess
}

// reorderByEarlyEnds replaces the keys with the order in which the jobs end when the hardest mode's
// rungs, as last planned, are pushed as early as they go. Planning backwards in that order
// closes their gaps.
func (l *ladder) reorderByEarlyEnds(s *scheduler) {
	mode := l.hardestMode()
	for f := l.faults; f >= 0; f-- {
		for id := range l.jobs {
			j := &l.jobs[id]
			if s.need[id] = absent; !l.kept[mode][id] {
				continue
			}
			s.need[id], s.ready[id], s.key[id] = l.budgetAt(level{mode, f}, j), j.release, l.start[level{mode, f}.index()][id]
			if f < l.faults {
				s.ready[id] = l.afterRetry(j, mode, l.keys[f+1][id])
			}
		}
		s.forward(l.style)
		copy(l.keys[f], s.end)
	}
}

// afterRetry is the earliest start of a job in one rung, if it ends at the given instant in the rung above.
func (m *model) afterRetry(j *job, mode treefmt.Mode, end timeline.Micros) timeline.Micros {
	if j.retried {
		return end + m.retryDelay(mode)
	}
	return end - j.budget[mode]
}

// pathKeys orders jobs by the longest path that the faults used so far could put before their ends.
func (m *model) pathKeys(mode treefmt.Mode) [][]timeline.Micros {
	keys := make([][]timeline.Micros, m.faults+1)
	for f := m.faults; f >= 0; f-- {
		keys[f] = make([]timeline.Micros, len(m.jobs))
		for _, id := range m.sorted {
			j := &m.jobs[id]
			start := j.release
			for _, p := range j.before {
				start = max(start, keys[f][p])
			}
			if f < m.faults {
				start = max(start, m.afterRetry(j, mode, keys[f+1][id]))
			}
			if keys[f][id] = start + m.overhead + m.budgetAt(level{mode, f}, j); j.open {
				keys[f][id] += m.period // nothing in this window waits for it
			}
		}
	}
	return keys
}

func (r ladderParams) clone() ladderParams {
	r.keys = slices.Clone(r.keys)
	for f := range r.keys {
		r.keys[f] = slices.Clone(r.keys[f])
	}
	return r
}

// build turns the rungs into tables, cut off at their jobs' releases, and links them.
func (l *ladder) build(s *scheduler) {
	l.rungs = make([]*table, len(l.start))
	for _, at := range l.levels() {
		l.planRung(s, at)
		t := newTable(s, at)
		t.linkToLadder(l)
		l.rungs[at.index()] = t
	}
}

// dues tabulates due by level and job.
func (l *ladder) dues() [][]timeline.Micros {
	dues := make([][]timeline.Micros, len(l.start))
	for _, at := range l.levels() {
		dues[at.index()] = make([]timeline.Micros, len(l.jobs))
		for id := range l.jobs {
			dues[at.index()][id] = l.due(at, jobID(id))
		}
	}
	return dues
}
