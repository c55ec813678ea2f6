package witness

import (
	"maps"

	"mcrt/internal/host/sys"
)

const never = sys.Instant(1<<63 - 1)

// family is a process that the daemon started, with all its threads and descendants. It is
// followed by descent, so that no change of name, group or parent takes a member out of it.
type family struct {
	task       string      // "" until it has had a slice
	firstSlice sys.Instant // before which it is starting up
	retired    sys.Instant // after which it is being torn down
	members    int
	gone       sys.Instant // when its last member was
}

// span is a time for which one thread had a CPU.
type span struct {
	start, end sys.Instant
	cpu        int
	process    pid
	name       comm
	ours       bool    // the daemon's
	family     *family // nil for the daemon and for foreign processes
}

// occupant is the thread that has a CPU.
type occupant struct {
	thread pid
	name   comm
	since  sys.Instant
}

// tracker turns records, in order of time, into spans.
type tracker struct {
	daemon       pid // the supervisor
	ownProcesses map[pid]bool
	emit         func(span)
	threads      map[pid]*family
	roots        map[pid]*family     // by the id of the process that the daemon started
	occupants    map[int]occupant    // by CPU; absent while unknown
	breaks       int64               // switches that do not follow from the last, with no loss reported
	unexplained  map[exchange][]turn // those of them that an exec may yet account for
}

func newTracker(daemon pid, emit func(span)) *tracker {
	return &tracker{
		daemon: daemon, ownProcesses: map[pid]bool{}, emit: emit,
		threads: map[pid]*family{}, roots: map[pid]*family{}, occupants: map[int]occupant{}, unexplained: map[exchange][]turn{},
	}
}

// isOurs reports whether a process is the supervisor, a dispatcher or a keeper.
func (t *tracker) isOurs(process pid) bool { return process == t.daemon || t.ownProcesses[process] }

func (t *tracker) take(r record) {
	switch r.kind {
	case switched:
		t.takeSwitch(r)
	case forked:
		t.release(r.other, r.at)
		f := t.threads[r.thread]
		if r.process == t.daemon {
			f = &family{firstSlice: never, retired: never, gone: never}
			t.roots[r.other] = f
		}
		if f != nil {
			t.threads[r.other] = f
			f.members++
		}
	case freed:
		delete(t.ownProcesses, r.other)
		t.release(r.other, r.at)
	case killed:
		if f := t.threads[r.other]; f != nil && t.isOurs(r.process) {
			f.retired = min(f.retired, r.at)
		}
	case execed:
		t.takeExec(r)
	case gap:
		delete(t.occupants, r.cpu)
	}
}

func (t *tracker) takeSwitch(r record) {
	was, known := t.occupants[r.cpu]
	t.occupants[r.cpu] = occupant{r.other, r.otherName, r.at}
	left := occupant{r.thread, r.name, was.since}
	switch {
	case !known:
	case was.thread == r.thread:
		t.ran(r.cpu, left, r.process, r.at)
	default:
		t.breaks++
		t.awaitExec(was.thread, r.process, turn{left, r.cpu, r.at})
	}
}

func (t *tracker) ran(cpu int, o occupant, process pid, until sys.Instant) {
	if o.thread == idle || until <= o.since {
		return
	}
	s := span{start: o.since, end: until, cpu: cpu, process: process, name: o.name}
	if s.ours = t.isOurs(process); !s.ours {
		s.family = t.threads[o.thread]
	}
	t.emit(s)
}

// cut ends a span on every CPU at the given instant, so that a thread which never leaves its
// CPU is seen too. Its process is not known before it leaves.
func (t *tracker) cut(at sys.Instant) {
	for cpu, o := range t.occupants {
		t.ran(cpu, o, o.thread, at)
		o.since = max(o.since, at)
		t.occupants[cpu] = o
	}
	t.giveUpExplaining(at)
}

func (t *tracker) release(thread pid, at sys.Instant) {
	if f := t.threads[thread]; f != nil {
		delete(t.threads, thread)
		if f.members--; f.members == 0 {
			f.gone = at
		}
	}
}

// dismiss marks the families that have had a slice as being torn down. After a reload the old
// tree's workers are let run, in order to exit.
func (t *tracker) dismiss(at sys.Instant) {
	for _, f := range t.roots {
		if f.firstSlice < at {
			f.retired = min(f.retired, at)
		}
	}
}

// forget drops the families that were gone before the given instant.
func (t *tracker) forget(before sys.Instant) {
	maps.DeleteFunc(t.roots, func(_ pid, f *family) bool { return f.gone < before })
}
