package supervisor

import (
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
)

const (
	collectPoll     = 50 * time.Millisecond
	leastGarbage    = 1 << 20 // bytes that are worth a collection
	collectPriority = 1       // above all ordinary work, and below the tasks
)

// collectByHand takes garbage collection over from the runtime until stop is called.
//
// A collection needs the dispatcher's P, and the dispatcher gets that back only when the collecting
// threads have done. In the normal class a busy machine can keep them waiting for many milliseconds.
// So they are real-time for just that long, and at other times the dispatcher lends its P to nobody.
func (d *Daemon) collectByHand() (stop func()) {
	percent := debug.SetGCPercent(-1)
	sys.AskForRests(false)
	stopping, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		heap := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}, {Name: "/gc/heap/live:bytes"}}
		for tick, collected := time.Tick(collectPoll), uint64(0); ; {
			select {
			case <-stopping:
				return
			case <-tick:
			}
			metrics.Read(heap)
			if allocated := heap[0].Value.Uint64(); allocated-collected >= max(leastGarbage, heap[1].Value.Uint64()/2) {
				collected = allocated
				d.collect()
			}
		}
	}()
	return func() {
		close(stopping)
		<-stopped
		sys.AskForRests(true)
		debug.SetGCPercent(percent)
	}
}

func (d *Daemon) collect() {
	// The collector spins while it waits for a thread, and so would starve one of the normal class
	// that it depends on. Hence new threads inherit the priority, and no fork may be under way.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	// On a single CPU a real-time thread could be in the dispatcher's way for good: see sys.Room.
	if len(d.allowed) > 1 {
		setSidePriority(collectPriority)
		defer setSidePriority(0)
	}
	sys.AskForRests(true)
	runtime.GC()
	sys.AskForRests(false)
}

// setSidePriority goes on until it finds no new thread, since one may be born of another that it has yet to reach.
//
// They take turns: Go's runtime may spin until another of its threads has run, which under SCHED_FIFO
// on one CPU would be never.
func setSidePriority(priority int) {
	for reached, before := map[int]bool{}, -1; len(reached) > before; {
		before = len(reached)
		sideThreads(func(tid int) {
			reached[tid] = true
			_ = sys.SetRoundRobin(tid, priority)
		})
	}
}
