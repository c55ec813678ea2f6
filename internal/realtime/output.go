package realtime

import (
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	// largeSize is the size past which freeing an output takes the kernel more than a few microseconds.
	largeSize = 32 << 10
	// maxUnfreed of a task's outputs may wait for the supervisor. Past that an LC task waits too,
	// and for an HC task it is better to be late than out of memory.
	maxUnfreed = 4
)

// largeOutput keeps an output open, if it is large.
//
// Whoever lets go of a file last frees its pages, which takes about 0.2 ms a megabyte on a server.
// The descriptor goes to the supervisor, so that this is not the dispatcher when it renames or unlinks.
type largeOutput struct {
	file sys.FD
	open bool
}

// keepIfLarge takes over an output's descriptor.
func keepIfLarge(file sys.FD) (largeOutput, treefmt.Bytes) {
	size := treefmt.Bytes(file.Size())
	if size > largeSize {
		return largeOutput{file, true}, size
	}
	file.Close()
	return largeOutput{}, size
}

func (o *largeOutput) close() {
	if o.open {
		o.file.Close()
		o.open = false
	}
}

// seal takes hold of the output of an attempt that claims to have passed.
func (t *Task) seal(now sys.Instant) Cause {
	if link := &t.current.link; t.lent.isBuffer() && link.HasLength {
		return t.sealBuffer(link.Length, now)
	}
	if !t.writes && !t.flags.Restored.Load() && t.current.folder.LacksFile() {
		return NoCause
	}
	var size treefmt.Bytes
	file, err := t.current.out.OpenRegular()
	if err == nil {
		err = file.MakeReadOnly()
		t.pending, size = keepIfLarge(file)
	}
	switch t.writes = err == nil; {
	case err == syscall.ENOENT: //nolint:errorlint // a bare errno
		return NoCause
	case err != nil:
		return BadOutput
	case t.limit > 0 && size > t.limit:
		return OutputTooLarge
	}
	t.sealed, t.largest, t.attempted = true, max(t.largest, size), 0
	return NoCause
}

// Commit publishes the output of an attempt that has passed its check. If it has none, its successors see none.
func (t *Task) Commit() (err error) {
	if !t.sealed {
		t.Withdraw()
		return nil
	}
	t.sealed = false
	out, holds := t.current.out, smallOutput
	if t.filled {
		out, holds = nil, t.lent
	} else if t.pending.open {
		t.largeOutputs++
		holds += t.largeOutputs
	}
	for i := 0; i < len(t.feeds) && err == nil; i++ {
		err = t.feeds[i].pass(out, holds)
	}
	if err == nil {
		err = t.move(out, holds, &t.own)
	}
	if out != nil { // a rename between two names of one file leaves both, and a task may pass an input on by linking it
		_ = out.Unlink()
	}
	if t.showState(); err != nil {
		t.Withdraw()
		t.free(&t.pending)
	}
	t.pending.close()
	return err
}

// Withdraw leaves the successors of the task's present job without an input. The task keeps its state, and those that read it their last value.
func (t *Task) Withdraw() {
	for _, f := range t.feeds {
		_ = f.pass(nil, noOutput)
	}
}

// removeOutput unlinks what the present attempt has written.
func (t *Task) removeOutput() error {
	if !t.pending.open && !t.sealed {
		if file, err := t.current.out.OpenRegular(); err == nil {
			t.pending, t.attempted = keepIfLarge(file)
		}
	}
	err := t.current.out.Unlink()
	t.free(&t.pending)
	return err
}

// free has the supervisor close an output that has lost its names. It learns of that only once the dispatcher's copy is closed.
func (t *Task) free(o *largeOutput) {
	if !o.open {
		return
	}
	var message [1]byte
	sent := (!t.critical || t.flags.Unfreed.Load() < maxUnfreed) && t.tasks.socket.Send(message[:], o.file) == nil
	before := sys.ThreadCPUTime()
	o.close()
	if t.cost += sys.ThreadCPUTime() - before; sent {
		t.flags.Unfreed.Add(1)
		t.tasks.bell.Ring()
	}
}
