package supervisor

import (
	"math/bits"
	"sync/atomic"

	"mcrt/treefmt"
)

// ring carries events from the dispatcher to the pump. When it is full it drops the new one.
type ring struct {
	slots       []Event
	added, read atomic.Uint32
	lost        atomic.Uint64
	losing      bool
}

// init leaves room for some periods of a tree with this many jobs.
func (r *ring) init(jobs int) {
	r.slots = make([]Event, 1<<bits.Len(uint(max(8191, 8*jobs))))
	for i := range r.slots {
		r.slots[i].Job = treefmt.NoJob // so that the dispatcher takes no page fault here
	}
}

// add reports whether the ring has just become half full.
func (r *ring) add(e *Event) (filling bool) {
	added, size := r.added.Load(), uint32(len(r.slots))
	held := added - r.read.Load()
	if held == size {
		r.lost.Add(1)
		r.losing = true
		return false
	}
	e.afterLoss, r.losing = r.losing, false
	r.slots[added&(size-1)] = *e
	r.added.Store(added + 1)
	return held == size/2
}

func (r *ring) take() (e Event, ok bool) {
	read := r.read.Load()
	if read == r.added.Load() {
		return e, false
	}
	e = r.slots[read&uint32(len(r.slots)-1)]
	r.read.Store(read + 1)
	return e, true
}
