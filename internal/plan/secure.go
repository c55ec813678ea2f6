package plan

import (
	"cmp"
	"slices"

	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// secure plans a table for a state that no existing one fits, and whatever tables that one needs in
// turn. When one of those cannot be found, it tries again with the jobs to blame ranked sooner.
func (w *worker) secure(st *state) (edge, *failure) {
	var first *failure
	haste := map[jobID]timeline.Micros{}
	for attempt := range w.patience(st) {
		if w.steps > w.lastStep || w.room < 0 {
			return edge{}, &failure{missed: treefmt.NoJob, exhausted: true}
		}
		d := w.safestDraft(st, haste)
		if d.missed != treefmt.NoJob || attempt > 0 && d.late > 0 {
			d = w.saferOf(st, d, w.polish(st, haste))
		}
		failed := &failure{missed: d.missed}
		if d.missed == treefmt.NoJob {
			room := w.room
			d.weigh(w.cores)
			w.room -= d.size
			if failed = w.link(d.table); failed == nil {
				d.keys = d.ranking
				return d.edgeAt(st.at, d.lost), nil
			} else if failed.exhausted {
				return edge{}, failed
			}
			w.room = room
			haste[failed.path[len(failed.path)-1].Job] += w.period / 16
		} else if st.level != st.top() {
			return edge{}, cmp.Or(first, failed)
		}
		haste[failed.missed] += w.period / 32
		first = cmp.Or(first, failed)
	}
	return edge{}, first
}

// patience is the number of tables that secure tries for a state.
func (w *worker) patience(st *state) int {
	if st.level == st.top() {
		return 64
	}
	return 3
}

// safestDraft is the draft that strays least beyond the floor.
func (w *worker) safestDraft(st *state, haste map[jobID]timeline.Micros) draft {
	best := w.draft(st, w.safeOrders[0], haste)
	for _, o := range w.safeOrders[1:] {
		if best.missed == treefmt.NoJob && best.late == 0 {
			break
		}
		if d := w.draft(st, o, haste); d.missed == treefmt.NoJob && (best.missed != treefmt.NoJob || d.late < best.late) {
			best = d
		}
	}
	return best
}

func (w *worker) saferOf(st *state, d draft, o order) draft {
	if other := w.draft(st, o, nil); other.missed == treefmt.NoJob {
		return other
	}
	return d
}

// polishTrials is the length of the search for one table's order.
const polishTrials = 120

// polish searches for an order in which the jobs that st must keep end as far before the floor's due times as they can.
func (w *worker) polish(st *state, haste map[jobID]timeline.Micros) order {
	kept := st.high
	if st.level == st.top() {
		kept = slices.Concat(st.high, st.low)
	}
	o := order{latest: w.floorDue, highFirst: st.level != st.top(), style: rescue}
	w.request(st, o, haste)
	for _, d := range st.low {
		if st.level != st.top() {
			w.need[d.job] = absent
		}
	}
	best, least := slices.Clone(w.key), never
	for trial := 0; trial < polishTrials && least > 0 && w.steps <= w.lastStep; trial++ {
		if trial%2 == 1 {
			w.tighten()
		} else if copy(w.key, best); trial > 0 {
			for range 1 + w.random.IntN(2+len(kept)/8) {
				reach := int64(w.period-st.at)>>w.random.IntN(4) + 1
				w.key[kept[w.random.IntN(len(kept))].job] += timeline.Micros(w.random.Int64N(2*reach) - reach)
			}
		}
		w.forward(o.style)
		if risk := w.risk(st, kept, haste); risk <= least {
			least = risk
			copy(best, w.key)
		}
	}
	return st.ranked(best, rescue)
}

// tighten replaces the keys with the jobs' starts when the last result is pushed as late as it goes.
func (w *worker) tighten() {
	copy(w.key, w.end)
	w.backward(byPriority)
	copy(w.key, w.start)
}

// risk scores the scheduler's result. It is 0 if the floor can take over from every check.
func (w *worker) risk(st *state, kept []demand, haste map[jobID]timeline.Micros) timeline.Micros {
	var sum, worst, missed timeline.Micros
	for _, d := range kept {
		end := min(w.end[d.job], 2*w.period)
		missed += max(end-w.latest[st.index()][d.job], 0)
		if late := end - w.floorDue[st.index()][d.job]; late > 0 {
			late += haste[d.job]
			sum, worst = sum+late, max(worst, late)
		}
	}
	return 1024*missed + 4*worst + sum
}
