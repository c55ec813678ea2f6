package baseline

import (
	"slices"

	"mcrt/internal/measure/eval/period"
	"mcrt/treefmt"
)

type medina struct {
	*graph
	lo, hi    []period.Slice // in order of time
	loEnd     []int64        // of each job in the LO table
	peakWatts float64
}

// Medina follows Medina, Borde and Pautet (DATE 2018): a HI table of the HC jobs alone, as late as
// possible, and a LO table in which an HC job takes precedence from its start in the HI table on.
// Both are list schedules by the longest path to a sink.
func Medina(sys *treefmt.System) (s Scheduler, inTime bool) {
	m, inTime := planMedina(sys)
	if !inTime {
		return nil, false
	}
	return m, true
}

func planMedina(sys *treefmt.System) (m *medina, inTime bool) {
	m = &medina{graph: newGraph(sys)}
	hiStart, inTime := m.planHi()
	if !inTime || !m.planLo(hiStart) {
		return nil, false
	}
	m.peakWatts, inTime = tryAll(sys, m.try)
	return m, inTime
}

// levels gives the length of the longest path from each job's start to a sink.
func (g *graph) levels(mode treefmt.Mode) []int64 {
	level := g.budgets(mode)
	for _, job := range g.sinksFirst {
		var below int64
		for _, next := range g.after[job] {
			below = max(below, level[next])
		}
		level[job] += below
	}
	return level
}

// planHi schedules backwards from the deadlines, lowest level first. The mode switch delays the
// table, so it ends that much early.
func (m *medina) planHi() (start []int64, inTime bool) {
	horizon := int64(m.sys.Period) - int64(m.sys.ModeSwitch)
	mirroredRelease := m.each(func(job treefmt.JobID) int64 { return int64(m.sys.Period) - m.deadline(job) })
	l := newList(m.sys.Cores, m.before, mirroredRelease, m.budgets(treefmt.Hi))
	l.run(ascending(m.levels(treefmt.Hi)))
	for _, s := range l.slices {
		s.Start, s.End = horizon-s.End, horizon-s.Start
		m.hi = append(m.hi, s)
	}
	period.SortByStart(m.hi)
	start = m.each(func(job treefmt.JobID) int64 { return horizon - l.end[job] })
	return start, l.meets(func(job treefmt.JobID) int64 { return horizon - int64(m.sys.Jobs[job].Release) })
}

func (m *medina) planLo(hiStart []int64) (inTime bool) {
	l := newList(m.sys.Cores, m.after, m.releases(), m.budgets(treefmt.Lo))
	order := ascending(m.levels(treefmt.Lo))
	slices.Reverse(order)
	promotions := slices.DeleteFunc(ascending(hiStart), func(job treefmt.JobID) bool { return !m.critical(job) })
	for promoted, job := range promotions {
		for l.now < hiStart[job] && l.step(order, hiStart[job]) {
			l.finishSpent()
		}
		order = slices.DeleteFunc(order, func(other treefmt.JobID) bool { return other == job })
		order = slices.Insert(order, promoted, job)
	}
	l.run(order)
	m.lo, m.loEnd = l.slices, l.end
	return l.meets(m.deadline)
}

// switchAt joins the LO table up to t with the HI table from t on. At never it is the LO table.
func (m *medina) switchAt(t int64, unfinished func(treefmt.JobID) bool) (planned []period.Slice) {
	for _, s := range m.lo {
		if s.End = min(s.End, t); s.Start < s.End {
			planned = append(planned, s)
		}
	}
	delay := int64(m.sys.ModeSwitch)
	for _, s := range m.hi {
		if s.End > t && unfinished(s.Job) {
			s.Start, s.End = max(s.Start, t)+delay, s.End+delay
			planned = append(planned, s)
		}
	}
	return planned
}

// try holds the two tables to each other: after a switch, every unfinished HC job must still get wcet_high.
func (m *medina) try(trigger treefmt.JobID) ([]period.Slice, bool) {
	if trigger == treefmt.NoJob {
		return m.lo, true
	}
	t := m.loEnd[trigger]
	unfinished := func(job treefmt.JobID) bool { return m.critical(job) && (job == trigger || m.loEnd[job] > t) }
	w := make(period.World, len(m.sys.Jobs))
	owed := m.budgets(treefmt.Hi)
	for job := range w {
		w[job] = period.Fate{Overruns: unfinished(treefmt.JobID(job)), Share: 1}
	}
	ran := period.Trim(m.sys, w, m.switchAt(t, unfinished))
	for _, s := range ran {
		owed[s.Job] -= s.End - s.Start
	}
	for job, fate := range w {
		if fate.Overruns && owed[job] > 0 {
			return nil, false
		}
	}
	return ran, true
}

// follow gives the planned slices that the world leads through, and the time of its mode switch.
func (m *medina) follow(w period.World) (planned period.Record, switchTime int64) {
	switchTime = never
	for job, fate := range w {
		if fate.Overruns {
			switchTime = min(switchTime, m.loEnd[job])
		}
	}
	for job, end := range m.loEnd {
		if end > switchTime && !m.critical(treefmt.JobID(job)) {
			planned.Dropped++
		}
	}
	planned.Slices = m.switchAt(switchTime, func(job treefmt.JobID) bool { return w[job].Overruns || m.loEnd[job] > switchTime })
	return planned, switchTime
}

func (m *medina) Replay(w period.World) period.Record {
	record, _ := m.follow(w)
	record.Slices = period.Trim(m.sys, w, record.Slices)
	return record
}

func (m *medina) PeakWatts() float64 { return m.peakWatts }
