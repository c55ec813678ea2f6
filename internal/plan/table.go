package plan

import (
	"cmp"
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// table is a schedule while it is being planned. Its slices and checks never change; its edges may
// move to other tables that fit.
type table struct {
	level
	slices    []treefmt.Slice  // by job, then start
	summaries []jobSummary     // by job, and one more
	times     []treefmt.Micros // of the checks, packed for searching
	checks    []check          // by instant, then job

	retrying    jobID             // the job whose fault it was planned for, or NoJob
	order       *order            // in which to plan tables that should fit with this one; may be nil
	keys        []timeline.Micros // by job: the ranking that planSafeTable found for it, or nil
	rung        bool
	eventsUntil timeline.Micros // unless 0, it is a given root, and its later checks need no edges
	size        int64           // in the file; 0 until asked for
	edgesIn     int             // from tables that the root reaches
	probability float64         // that a period enters it
	lastWalk    int             // the last call of reach that saw it
}

// jobSummary sums up a job's slices, so that the supply rule seldom has to read them.
type jobSummary struct {
	start, work treefmt.Micros
	pastCheck   treefmt.Micros // its check plus one, or 0 if the table leaves it out
	first       int32          // where its slices begin
}

type check struct {
	at    timeline.Micros
	job   jobID
	edges [len(scenario.Kinds)]edge

	loss    float64 // LC jobs expected to be lost from here on
	arrival float64 // the chance that a period lands just before this check
}

type edge struct {
	to      *table  // nil if the event cannot happen
	landing int32   // the index of the first check of to that is still to come
	lost    int32   // LC jobs that to cannot complete
	tried   bool    // a table has been planned for it
	gain    float32 // by how much that table was better
}

// newTable takes the scheduler's result. Whatever lies before a job's release is cut off.
func newTable(s *scheduler, at level) *table {
	t := &table{level: at, summaries: make([]jobSummary, len(s.jobs)+1), retrying: treefmt.NoJob}
	t.takeChecks(s)
	t.takeSlices(s)
	s.steps += int64(len(s.jobs) + 8*len(t.slices))
	return t
}

func (t *table) takeChecks(s *scheduler) {
	const jobBits = 16
	order := make([]uint64, 0, len(s.slices))
	for id, need := range s.need {
		if need != absent && s.end[id] != never && s.end[id] > s.jobs[id].release {
			t.summaries[id].pastCheck = treefmt.Micros(s.end[id] + 1)
			order = append(order, uint64(s.end[id])<<jobBits|uint64(id))
		}
	}
	slices.Sort(order)
	t.checks, t.times = make([]check, len(order)), make([]treefmt.Micros, len(order))
	for i, key := range order {
		t.checks[i], t.times[i] = check{at: timeline.Micros(key >> jobBits), job: jobID(key)}, treefmt.Micros(key>>jobBits)
	}
}

func (t *table) takeSlices(s *scheduler) {
	t.slices = make([]treefmt.Slice, 0, len(s.slices))
	for _, sl := range s.slices {
		if start := max(sl.Start, s.jobs[sl.ID].release); start < sl.End && t.summaries[sl.ID].pastCheck != 0 {
			t.slices = append(t.slices, treefmt.Slice{Job: sl.ID, Core: sl.Core, Start: treefmt.Micros(start), End: treefmt.Micros(sl.End)})
			t.summaries[sl.ID+1].first++
		}
	}
	slices.SortFunc(t.slices, func(a, b treefmt.Slice) int {
		if a.Job != b.Job {
			return int(a.Job) - int(b.Job)
		}
		return cmp.Compare(a.Start, b.Start)
	})
	for id := range jobID(len(s.jobs)) {
		t.summaries[id+1].first += t.summaries[id].first
		if own := t.slicesOf(id); len(own) > 0 {
			t.summaries[id].start, t.summaries[id].work = own[0].Start, treefmt.Micros(t.supply(id, 0, s.overhead))
		}
	}
}

// clone is a copy of t that nothing uses yet, and whose edges can be changed.
func (t *table) clone() *table {
	c := *t
	c.checks, c.edgesIn = slices.Clone(t.checks), 0
	return &c
}

func (t *table) slicesOf(j jobID) []treefmt.Slice {
	return t.slices[t.summaries[j].first:t.summaries[j+1].first]
}

// supply is the work that j gets if it joins the table at the given instant.
func (t *table) supply(j jobID, from, overhead timeline.Micros) (work timeline.Micros) {
	for _, sl := range t.slicesOf(j) {
		work += max(timeline.Micros(sl.End)-max(timeline.Micros(sl.Start), from)-overhead, 0)
	}
	return work
}

// edgeAt is an edge into t at the given instant.
func (t *table) edgeAt(at timeline.Micros, lost int) edge {
	landing, _ := slices.BinarySearch(t.times, treefmt.Micros(at))
	return edge{to: t, landing: int32(landing), lost: int32(lost)}
}

// linkToLadder points every edge of t into a ladder, whose due times t must meet.
func (t *table) linkToLadder(l *ladder) {
	for _, kind := range scenario.Kinds {
		below := t.after(kind)
		lost := 0
		for i := len(t.checks) - 1; i >= 0; i-- {
			c := &t.checks[i]
			if !l.kept[below.mode][c.job] {
				lost++
			}
			if j := &l.jobs[c.job]; t.possible(kind, j) {
				c.edges[kind] = l.rungs[below.index()].edgeAt(c.at, lost)
				if kind == scenario.Fault && l.kept[below.mode][c.job] && l.budgetAt(below, j) < j.whole[below.mode] {
					c.edges[kind].lost++
				}
			}
		}
	}
}

// targets calls visit for every edge's table.
func (t *table) targets(visit func(*table)) {
	for i := range t.checks {
		for _, kind := range scenario.Kinds {
			if to := t.checks[i].edges[kind].to; to != nil {
				visit(to)
			}
		}
	}
}

// export is t in the file's terms, with edges numbered by id.
func (t *table) export(id func(*table) treefmt.TableID) treefmt.Table {
	out := treefmt.Table{Mode: t.mode, Faults: t.faults, Slices: t.slices, Checks: make([]treefmt.Check, len(t.checks))}
	for i, c := range t.checks {
		out.Checks[i] = treefmt.Check{Job: c.job, At: treefmt.Micros(c.at), Fault: id(c.edges[scenario.Fault].to), Overrun: id(c.edges[scenario.Overrun].to)}
	}
	return out
}

// computeSize finds t's size in the file.
func (t *table) computeSize(m *model) {
	out := t.export(func(*table) treefmt.TableID { return treefmt.NoTable })
	if m.rejoins {
		out.Rejoin = treefmt.Micros(m.period)
	}
	t.size = out.Size(m.cores)
}
