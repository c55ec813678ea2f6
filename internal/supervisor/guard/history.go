package guard

import (
	"slices"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// stretch is the time for which a job really ran in one slice.
type stretch struct {
	system     *treefmt.System // a reload brings another
	job        treefmt.JobID
	core       int
	start, end sys.Instant
}

func (s stretch) task() *treefmt.Task { return s.system.TaskOf(s.job) }

// never is the end of a stretch that has not ended.
const never = sys.Instant(1<<63 - 1)

// history is what ran lately, in order of start.
type history []stretch

func (h *history) begin(s stretch) {
	h.end(s.core, s.start) // in case that event was lost
	s.end = never
	*h = append(*h, s)
}

func (h history) end(core int, at sys.Instant) {
	for i := len(h) - 1; i >= 0; i-- {
		if h[i].core == core {
			h[i].end = min(h[i].end, at)
			return
		}
	}
}

func (h *history) forget(before sys.Instant) {
	*h = slices.DeleteFunc(*h, func(s stretch) bool { return s.end < before })
}

// during is the part of h that touches the given time.
func (h history) during(from, to sys.Instant) history {
	var part history
	for _, s := range h {
		if s.start < to && s.end > from {
			part = append(part, s)
		}
	}
	return part
}

// demand is a mean over one window.
type demand struct {
	watts float64 // declared by the tasks that ran
	cores float64 // busy
}

func (h history) mean(from sys.Instant, window time.Duration) demand {
	var d demand
	for _, s := range h {
		if ran := min(s.end, from.Add(window)).Sub(max(s.start, from)); ran > 0 {
			share := ran.Seconds() / window.Seconds()
			d.watts += share * watts(s.task().Power)
			d.cores += share
		}
	}
	return d
}

// most is the highest mean over any window between from and to. The sensor's windows are not
// aligned with its readings, so this is all that the plan promises about one.
func (h history) most(from, to sys.Instant, window time.Duration) demand {
	last := to.Add(-window)
	var top demand
	try := func(start sys.Instant) {
		d := h.mean(min(max(start, from), last), window)
		top = demand{max(top.watts, d.watts), max(top.cores, d.cores)}
	}
	// A sliding mean stops rising only where a window's first edge meets a start, or its last an end.
	try(from)
	try(last)
	for _, s := range h {
		try(s.start)
		try(s.end.Add(-window))
	}
	return top
}

// jobs names each job of h once.
func (h history) jobs() []string {
	names := []string{}
	for _, s := range h {
		if name := s.system.JobName(s.job); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func watts(p treefmt.Milliwatts) float64 { return float64(p) / 1e3 }
