package realtime

import (
	"slices"
	"strconv"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// This file takes outputs to the inboxes. Which job gets which follows from the spec alone, and an output
// that is for a later job than the taker's present one waits aside. So no job sees its inputs change.

// Feed is an edge along which a task's outputs pass.
type Feed struct {
	To    treefmt.TaskID
	Inbox sys.Path // their name in that task's
	Reads bool     // and not after
}

// Rate is when a task's jobs are released and due.
type Rate struct{ Period, Release, Deadline treefmt.Micros }

// OlderOutputs bounds those that a feed keeps alive besides the giver's last.
func OlderOutputs(giver, taker Rate, reads bool) int {
	switch {
	case reads, giver.Period%taker.Period != 0 && taker.Period%giver.Period != 0:
		return 2
	case giver.Period < taker.Period:
		return 1
	}
	return 0
}

// serial numbers a task's jobs through the run. Times the task's period, it is when that job's period starts on a clock that skips none.
type serial int64

// name is a place that can hold one of a task's outputs.
type name struct {
	path  sys.Path
	holds content
}

// content is one of these, or above them the number of a large output, or of a buffer (buffers.go).
type content uint64

const (
	unknownOutput content = iota // perhaps one of the last tree's
	noOutput
	smallOutput
)

// parcel is an output, or the lack of one, that waits for the first job that is to have it.
type parcel struct {
	name
	taker serial
}

// feed has room for what the taker's next job is to have, and for what comes too late for that one.
type feed struct {
	from, to *Task
	reads    bool
	inbox    name
	parcels  [2]parcel
	waiting  int
	entry    *Entry  // the taker's, if the giver has buffers
	shown    content // to its last request
}

// connect gives the tasks their feeds.
func (ts *Tasks) connect(s Supply) {
	names := 0
	aside := func() sys.Path {
		names++
		return sys.PathOf(s.Staging + "/" + strconv.Itoa(names))
	}
	ts.staging = aside()
	for id, supply := range s.Tasks {
		for place, edge := range supply.Feeds {
			f := &feed{from: &ts.all[id], to: &ts.all[edge.To], reads: edge.Reads, inbox: name{path: edge.Inbox}}
			if f.from.entries != nil {
				f.entry = &f.from.entries[1+place]
			}
			for i := range f.parcels {
				f.parcels[i].name = name{aside(), noOutput}
			}
			f.from.feeds, f.to.inputs = append(f.from.feeds, f), append(f.to.inputs, f)
		}
	}
}

// job is the one of the last request.
func (t *Task) job() serial {
	return serial(t.request.Period)*serial(t.tasks.period/t.rate.Period) + serial(t.request.Job) - 1
}

// firstFrom is the task's first job for which an instant of its own period is no earlier than at, which is in the system's given period or at its end.
// It keeps to 32 bits, since arm divides 64 in software.
func (t *Task) firstFrom(period uint64, at, instant treefmt.Micros) serial {
	first := serial(period) * serial(t.tasks.period/t.rate.Period)
	if at <= instant {
		return first - serial((instant-at)/t.rate.Period)
	}
	return first + serial((at-instant-1)/t.rate.Period) + 1
}

// pass sends the output of the giver's present job down the feed. Unless that is a file, out is nil.
func (f *feed) pass(out sys.Path, holds content) error {
	rate, period := f.from.rate, f.from.request.Period
	start := treefmt.Micros(f.from.request.Job-1) * rate.Period
	taker := f.to.firstFrom(period, start, 0)
	if f.reads {
		taker = f.to.firstFrom(period, start+rate.Deadline, f.to.rate.Release)
	}
	if f.reads && holds == noOutput || !f.reads && taker == f.to.firstFrom(period, start+rate.Period, 0) {
		return nil // the last value stands, or no job waits for this one
	}
	present := f.to.firstFrom(period, start+rate.Release+1, f.to.rate.Deadline) // all before it are over
	if f.deliver(present); taker <= present || f.to.background {
		return f.from.link(out, holds, &f.inbox)
	}
	if f.waiting == 0 || f.waiting < len(f.parcels) && f.parcels[f.waiting-1].taker != taker {
		f.waiting++
	}
	last := &f.parcels[f.waiting-1]
	last.taker = taker
	return f.from.link(out, holds, &last.name)
}

// deliver moves into the inbox what a job is to have.
func (f *feed) deliver(job serial) {
	for f.waiting > 0 && f.parcels[0].taker <= job {
		first := &f.parcels[0].name
		if holds := first.holds; holds != noOutput {
			first.holds = noOutput
			_ = f.from.move(first.path, holds, &f.inbox)
		} else if !f.reads {
			_ = f.from.move(nil, noOutput, &f.inbox)
		}
		f.parcels[0], f.parcels[1], f.waiting = f.parcels[1], f.parcels[0], f.waiting-1
	}
}

// link gives a file one more name, in one step.
func (t *Task) link(file sys.Path, holds content, to *name) error {
	staging := t.tasks.staging
	if file == nil {
		return t.move(nil, holds, to)
	}
	if file.Link(staging) != nil {
		_ = staging.Unlink()
		if err := file.Link(staging); err != nil {
			return err
		}
	}
	return t.move(staging, holds, to)
}

// move renames a file, or for any other content removes the one that is in the place. A large output that so loses its last name goes to the supervisor.
func (t *Task) move(file sys.Path, holds content, to *name) (err error) {
	if !holds.isFile() && !to.holds.isFile() {
		to.holds = holds
		return nil
	}
	var old largeOutput
	if to.holds == unknownOutput || to.holds.isLarge() && !t.holdsElsewhere(to) {
		if opened, err := to.path.OpenRegular(); err == nil {
			old, _ = keepIfLarge(opened)
		}
	}
	if !holds.isFile() {
		_ = to.path.Unlink()
	} else if err = file.Rename(to.path); err == nil && holds.isLarge() {
		_ = file.Unlink() // a rename between two names of one file leaves both
	}
	if t.free(&old); err == nil {
		to.holds = holds
	}
	return err
}

func (t *Task) holdsElsewhere(n *name) bool {
	same := func(other *name) bool { return other != n && other.holds == n.holds }
	return same(&t.own) || slices.ContainsFunc(t.feeds, func(f *feed) bool {
		return same(&f.inbox) || same(&f.parcels[0].name) || same(&f.parcels[1].name)
	})
}

// deliverAll is for a tree whose last outputs are saved. A giver may be without its state under the next.
func (ts *Tasks) deliverAll() {
	for id := range ts.all {
		t := &ts.all[id]
		for _, f := range t.feeds {
			if f.deliver(1<<63 - 1); f.reads && f.inbox.holds.isBuffer() {
				_ = t.link(t.own.path, t.own.holds, &f.inbox)
			}
		}
	}
}

// carryOver gives those that now read a task its last output under the last tree.
func (ts *Tasks) carryOver() {
	for id := range ts.all {
		t := &ts.all[id]
		for _, f := range t.feeds {
			if f.reads {
				_ = t.link(t.own.path, unknownOutput, &f.inbox)
			}
		}
	}
}
