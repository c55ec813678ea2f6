package baseline

import (
	"slices"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

type socci struct {
	*graph
	lo, hi    []treefmt.JobID // priority orders, highest first
	peakWatts float64
}

// Socci follows Socci, Poplavko, Bensalem and Bozga (ISORC 2015): one fixed priority order for each
// mode, dispatched online, with every LC job dropped in HI mode. The LO order starts as earliest
// deadline first, and is improved by raising HC jobs as far as the quiet period allows.
//
// That is from their abstract and that of their 2019 article on MCPI. We assume the starting order, which is also the fallback,
// and the rule for swaps, which is recalled from MCPI and works on one total order rather than its forest.
func Socci(sys *treefmt.System) (s Scheduler, inTime bool) {
	g := newGraph(sys)
	support, hi := g.earliestDeadlineFirst(treefmt.Lo), g.earliestDeadlineFirst(treefmt.Hi)
	if !g.quietInTime(support) {
		return nil, false
	}
	for _, lo := range [][]treefmt.JobID{g.raiseCritical(support), support} {
		candidate := &socci{graph: g, lo: lo, hi: hi}
		if candidate.peakWatts, inTime = tryAll(sys, candidate.try); inTime {
			return candidate, true
		}
	}
	return nil, false
}

// earliestDeadlineFirst orders jobs by deadlines derived from their successors', so a job comes
// before them. In LO mode an HC job's deadline leaves room for its own overrun.
func (g *graph) earliestDeadlineFirst(mode treefmt.Mode) []treefmt.JobID {
	budget := g.budgets(mode)
	deadline := g.each(func(job treefmt.JobID) timeline.Micros {
		task := g.sys.TaskOf(job)
		return g.deadline(job) - timeline.Micros(task.WCETHigh-task.Budget(mode))
	})
	for _, job := range g.sinksFirst {
		for _, next := range g.successors[job] {
			if budget[next] > 0 {
				deadline[job] = min(deadline[job], deadline[next]-budget[next])
			}
		}
	}
	return ascending(deadline)
}

// raiseCritical takes the HC jobs from the highest down, and swaps each with the LC job above it for
// as long as the quiet period meets its deadlines. No LC job precedes an HC job, so edges are kept.
func (g *graph) raiseCritical(support []treefmt.JobID) []treefmt.JobID {
	order := slices.Clone(support)
	for from, job := range support {
		for i := from; g.critical(job) && i > 0 && !g.critical(order[i-1]); i-- {
			order[i], order[i-1] = order[i-1], order[i]
			if !g.quietInTime(order) {
				order[i], order[i-1] = order[i-1], order[i]
				break
			}
		}
	}
	return order
}

func (g *graph) quietInTime(order []treefmt.JobID) bool {
	l := newList(g.sys.Cores, g.successors, g.releases(), g.budgets(treefmt.Lo))
	l.run(order)
	return l.meets(g.deadline)
}

func (s *socci) try(trigger treefmt.JobID) ([]period.Slice, bool) {
	l, _ := s.dispatch(s.budgets(treefmt.Lo), s.budgets(treefmt.Hi), func(job treefmt.JobID) bool { return job == trigger })
	return l.slices, l.meets(s.deadline)
}

func (s *socci) Replay(w period.World) period.Record {
	need := s.each(func(job treefmt.JobID) timeline.Micros { return w.Need(s.sys, job) })
	inLo := s.each(func(job treefmt.JobID) timeline.Micros {
		return min(need[job], timeline.Micros(s.sys.TaskOf(job).WCET))
	})
	l, dropped := s.dispatch(inLo, need, func(job treefmt.JobID) bool { return w[job].Overruns })
	return period.Record{Slices: l.slices, Dropped: dropped}
}

// dispatch gives jobs their demand inLo until one that overruns has had it. From then on,
// unfinished HC jobs get their demand inHi.
func (s *socci) dispatch(inLo, inHi []timeline.Micros, overruns func(treefmt.JobID) bool) (l *list, dropped int) {
	l = newList(s.sys.Cores, s.successors, s.releases(), slices.Clone(inLo))
	overran := func(job treefmt.JobID) bool { return l.left[job] == 0 && overruns(job) }
	for {
		if !l.step(s.lo, never) {
			return l, 0
		}
		if slices.ContainsFunc(l.running, overran) {
			break
		}
		l.finishSpent()
	}
	unfinished := slices.DeleteFunc(slices.Clone(s.lo), func(job treefmt.JobID) bool { return l.left[job] == 0 && !overruns(job) })
	l.running = slices.DeleteFunc(l.running, func(job treefmt.JobID) bool { return slices.Contains(unfinished, job) })
	l.finishSpent()
	for _, job := range unfinished {
		if s.critical(job) {
			l.left[job] += inHi[job] - inLo[job]
		} else {
			l.left[job] = 0
			dropped++
		}
	}
	l.now += timeline.Micros(s.sys.ModeSwitch)
	l.run(s.hi)
	return l, dropped
}

func (s *socci) PeakWatts() float64 { return s.peakWatts }
