package plan

// shed leaves out the LC jobs that do not fit, so that none runs in vain. First it looks for a way
// to lose fewer: ranking the late ones first, or giving up one long job for several short ones.
func (w *worker) shed(st *state, style style, lost int) {
	for tries := 0; tries < 3 && lost > 0; tries++ {
		if after := w.rankLateFirst(st, style, lost); after < lost {
			lost = after
		} else if after = w.dropLargest(st, style, lost); after < lost {
			lost = after
		} else {
			break
		}
	}
	for w.omitLate(st) {
		w.forward(style)
	}
}

// rankLateFirst ranks the late LC jobs and their LC predecessors before the other LC jobs, if that loses fewer.
func (w *worker) rankLateFirst(st *state, style style, lost int) int {
	copy(w.savedKeys, w.key)
	first := never
	for _, d := range st.low {
		first = min(first, w.key[d.job])
	}
	hurried := false
	for i := len(st.low) - 1; i >= 0; i-- {
		id := st.low[i].job
		hurry := w.end[id] > w.jobs[id].deadline
		for _, s := range w.jobs[id].successors {
			hurry = hurry || w.key[s] != w.savedKeys[s]
		}
		if hurry && w.need[id] != absent {
			w.key[id], hurried = first-1-w.need[id], true
		}
	}
	if !hurried {
		return lost
	}
	return w.keepIfBetter(st, style, lost, func() { copy(w.key, w.savedKeys) })
}

// dropLargest leaves out the LC job of most energy that has no successor left, if that loses fewer.
func (w *worker) dropLargest(st *state, style style, lost int) int {
	largest := w.largestSink(st)
	if lost < 2 || largest.need == 0 {
		return lost
	}
	w.need[largest.job] = absent
	return w.keepIfBetter(st, style, lost, func() { w.need[largest.job] = largest.need })
}

// largestSink is the LC job of most energy that the request keeps, and of which it keeps no successor.
func (w *worker) largestSink(st *state) (largest demand) {
	energy := int64(-1)
	for _, d := range st.low {
		if own := int64(d.need) * (w.jobs[d.job].power + 1); w.need[d.job] != absent && own > energy && !w.hasKeptSuccessor(d.job) {
			largest, energy = d, own
		}
	}
	return largest
}

func (w *worker) hasKeptSuccessor(id jobID) bool {
	for _, s := range w.jobs[id].successors {
		if w.need[s] != absent {
			return true
		}
	}
	return false
}

// keepIfBetter plans the changed request, and goes back to the one before unless that loses fewer jobs.
func (w *worker) keepIfBetter(st *state, style style, lost int, undo func()) int {
	w.forward(style)
	if after := w.givenUp(st); after < lost {
		return after
	}
	undo()
	w.forward(style)
	return lost
}

// omitLate takes the LC jobs that were not completed in time, and their successors, out of the request.
func (w *worker) omitLate(st *state) (omitted bool) {
	var omit func(id jobID)
	omit = func(id jobID) {
		w.need[id], omitted = absent, true
		for _, s := range w.jobs[id].successors {
			if w.need[s] != absent && !w.jobs[s].critical {
				omit(s)
			}
		}
	}
	for _, d := range st.low {
		if w.need[d.job] != absent && w.end[d.job] > w.jobs[d.job].deadline {
			omit(d.job)
		}
	}
	return omitted
}
