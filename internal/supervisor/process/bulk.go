package process

import (
	"sync/atomic"

	"mcrt/internal/host/sys"
)

// bulky is the size in bytes past which freeing an output takes the kernel more than a few microseconds.
const bulky = 32 << 10

// grip is an open descriptor of a large output, plus one, or 0.
//
// Whoever lets go of a file last frees its pages, which takes about 0.2 ms a megabyte on a server.
// With a grip on it, that is the reaper, and not the dispatcher when it renames or unlinks.
type grip int32

// gripIfBulky takes over an output's descriptor.
func gripIfBulky(file sys.FD) grip {
	if file.Exceeds(bulky) {
		return grip(file + 1)
	}
	file.Close()
	return 0
}

func (g grip) release() {
	if g != 0 {
		sys.FD(g - 1).Close()
	}
}

// bulk is a task's large outputs.
type bulk struct {
	pending, published grip            // the dispatcher's
	litter             [4]atomic.Int32 // grips on files that have lost their names, for the reaper
}

// throwAway passes a grip to the reaper. It is raw.
func (t *Task) throwAway(g grip) {
	if g == 0 {
		return
	}
	for i := range t.bulk.litter {
		if t.bulk.litter[i].CompareAndSwap(0, int32(g)) {
			t.crew.bell.Ring()
			return
		}
	}
	g.release() // the reaper is starved; better late than out of memory
}

// removeOutput unlinks what the present attempt has written. It is raw.
func (t *Task) removeOutput() error {
	held := t.bulk.pending
	if t.bulk.pending = 0; held == 0 && !t.sealed {
		if file, err := t.current.out.OpenRegular(); err == nil {
			held = gripIfBulky(file)
		}
	}
	err := t.current.out.Unlink()
	t.throwAway(held)
	return err
}

func (b *bulk) sweep() {
	for i := range b.litter {
		grip(b.litter[i].Swap(0)).release()
	}
}

// close lets go of everything. The dispatcher must have finished with the task.
func (b *bulk) close() {
	b.sweep()
	b.pending.release()
	b.published.release()
	b.pending, b.published = 0, 0
}
