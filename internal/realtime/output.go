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
func (t *Task) seal() Cause {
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
func (t *Task) Commit() error {
	if !t.sealed {
		t.Withdraw()
		return nil
	}
	t.sealed = false
	t.inherit()
	err := t.outlet.publish(t.current.out)
	t.free(&t.published)
	t.published, t.pending = t.pending, largeOutput{}
	return err
}

// Withdraw hides the task's last output from its successors. The task itself keeps it.
func (t *Task) Withdraw() {
	t.inherit()
	t.outlet.withdraw()
}

// inherit takes hold of the output that the task had under the last tree, before it first loses a name.
func (t *Task) inherit() {
	if t.inherited {
		return
	}
	t.inherited = true
	if file, found := t.outlet.open(); found {
		t.published, _ = keepIfLarge(file)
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
