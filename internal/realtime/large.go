package realtime

import "mcrt/internal/host/sys"

const (
	// largeSize is the size in bytes past which freeing an output takes the kernel more than a few microseconds.
	largeSize = 32 << 10
	// maxUnfreed of a task's outputs may wait for the supervisor. Past that, it is better to be late than out of memory.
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
func keepIfLarge(file sys.FD) largeOutput {
	if file.Exceeds(largeSize) {
		return largeOutput{file, true}
	}
	file.Close()
	return largeOutput{}
}

func (o *largeOutput) close() {
	if o.open {
		o.file.Close()
		o.open = false
	}
}

// free has the supervisor close an output that has lost its names. It learns of that only once the dispatcher's copy is closed.
func (t *Task) free(o *largeOutput) {
	var message [1]byte
	sent := o.open && t.flags.Unfreed.Load() < maxUnfreed && t.tasks.socket.Send(message[:], o.file) == nil
	if o.close(); sent {
		t.flags.Unfreed.Add(1)
		t.tasks.bell.Ring()
	}
}

// removeOutput unlinks what the present attempt has written.
func (t *Task) removeOutput() error {
	if !t.pending.open && !t.sealed {
		if file, err := t.current.out.OpenRegular(); err == nil {
			t.pending = keepIfLarge(file)
		}
	}
	err := t.current.out.Unlink()
	t.free(&t.pending)
	return err
}
