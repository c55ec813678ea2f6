package sys

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The runtime keeps these four for outside use; see go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

// A rest is the part of a sleep in which Go's runtime may stop the world and scan the thread's stack.
const (
	restEvery  = 20 * time.Millisecond // the usual longest wait of a collection for its turn
	restGap    = 4 * time.Millisecond  // a sleep this long has room for a whole collection
	restMargin = time.Millisecond      // a rest ends this early, to get a P back in good time
	restSoon   = 50 * time.Millisecond // from now on a shorter sleep will do
	restNow    = 2 * time.Second       // and from now on one that nobody asked for, or with little room
)

const (
	leadStep = 500 * time.Nanosecond
	maxLead  = 100 * time.Microsecond
)

// Thread is an OS thread that the kernel alone schedules.
//
// Left to itself, Go preempts a goroutine every 10 ms and passes it through another thread, which has
// no priority and may be starved by the very task that this one has to stop. So a Thread keeps its
// P (the runtime's licence to run Go code), even asleep, and cannot be preempted. The garbage collector
// needs every P; it gets this one in rests, which lie where it delays nothing.
//
// Until Release, the goroutine may use atomics and raw calls, and must not allocate or block in Go.
type Thread struct {
	rested  Instant
	lead    time.Duration // by which its alarm is set early
	timeout unix.Timespec
}

// Room is what real-time work leaves to the process's other threads during a sleep.
type Room uint8

// With NoCPU they could stop the world and not start it again. With only the Thread's OwnCPU, it could
// wake while one of them scans its stack, and spin in that one's way.
const (
	OtherCPU Room = iota
	OwnCPU
	NoCPU
)

// Watch is a descriptor whose input ends a sleep.
type Watch unix.PollFd

// WatchInput watches fd for data and for its other end being closed.
func WatchInput(fd FD) Watch { return Watch{Fd: int32(fd), Events: unix.POLLIN} }

// Ready reports whether the descriptor ended the last sleep.
func (w *Watch) Ready() bool { return w.Revents != 0 }

// RealTimeThread turns the calling goroutine into a Thread on cpu, in SCHED_FIFO unless priority is 0.
// The OS thread is spoilt for other work, so it ends with the goroutine, even after an error.
func RealTimeThread(cpu, priority int) (*Thread, error) {
	runtime.LockOSThread()
	addProcs(1)
	if err := prepareThread(cpu, priority); err != nil {
		addProcs(-1)
		return nil, err
	}
	t := &Thread{rested: Now()}
	procPin()
	return t, nil
}

func prepareThread(cpu, priority int) error {
	mask := MaskOf(cpu)
	if err := SetAffinity(0, &mask); err != nil {
		return fmt.Errorf("moving to CPU %d: %w", cpu, err)
	}
	// Outside the real-time classes, timers are 50 µs slack by default.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	if err := setScheduler(0, priority, unix.SCHED_RESET_ON_FORK); err != nil {
		return fmt.Errorf("taking real-time priority %d: %w", priority, err)
	}
	if priority == 0 {
		askForShortTurns()
	}
	var blocked unix.Sigset_t
	for i := range blocked.Val {
		blocked.Val[i]--
	}
	// A blocked signal of the thread's own making would end the process without a trace.
	for _, own := range []unix.Signal{unix.SIGSEGV, unix.SIGBUS, unix.SIGFPE, unix.SIGILL, unix.SIGTRAP, unix.SIGABRT} {
		blocked.Val[0] &^= 1 << (own - 1)
	}
	return unix.PthreadSigmask(unix.SIG_BLOCK, &blocked, nil)
}

// askForShortTurns lets a waking thread of the normal class preempt a busy one (Linux 6.12; others ignore it).
func askForShortTurns() {
	if attr, err := unix.SchedGetAttr(0, 0); err == nil {
		attr.Runtime = uint64(100 * time.Microsecond)
		_ = unix.SchedSetAttr(0, attr, 0)
	}
}

var procs sync.Mutex

// addProcs gives each Thread a P of its own, so that the other goroutines keep theirs.
func addProcs(n int) {
	procs.Lock()
	defer procs.Unlock()
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + n)
}

// Release makes the goroutine an ordinary one again.
func (t *Thread) Release() {
	_ = setScheduler(0, 0, unix.SCHED_RESET_ON_FORK)
	procUnpin()
	addProcs(-1)
}

// SleepUntil returns at the given instant.
func (t *Thread) SleepUntil(until Instant) { t.Wait(Now(), until, nil, OtherCPU) }

// Wait sleeps from now until the given instant, or until a watched descriptor is ready, which it reports.
func (t *Thread) Wait(now, until Instant, watched []Watch, room Room) bool {
	if rest := t.restFor(now, until, room); rest > 0 {
		t.timeout = unix.NsecToTimespec(int64(rest))
		ready := restingPoll(unsafe.SliceData(watched), len(watched), &t.timeout)
		now = Now()
		t.rested = now
		if ready {
			return true
		}
	}
	alarm := until.Add(-t.lead)
	if t.sleep(now, alarm, watched) {
		return true
	}
	woke := Now()
	if alarm > now {
		t.learn(woke < until)
	}
	for woke < until {
		woke = Now()
	}
	return false
}

// learn moves the lead towards the lower quartile of the kernel's wake-up latency. So most of that
// latency passes before the instant is due, and the thread seldom has to spin, and never for long.
func (t *Thread) learn(early bool) {
	if early {
		t.lead = max(t.lead-3*leadStep, 0)
	} else {
		t.lead = min(t.lead+leadStep, maxLead)
	}
}

func (t *Thread) sleep(now, until Instant, watched []Watch) (ready bool) {
	if len(watched) == 0 {
		SleepUntil(until)
		return false
	}
	// ppoll takes no absolute time. A timerfd would, but on PREEMPT_RT it fires from a thread of lower priority.
	for {
		t.timeout = unix.NsecToTimespec(max(0, int64(until-now)))
		n, _, errno := unix.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&watched[0])), uintptr(len(watched)),
			uintptr(unsafe.Pointer(&t.timeout)), 0, 0, 0)
		if errno != unix.EINTR {
			return errno == 0 && n > 0
		}
		now = Now()
	}
}

var restless atomic.Bool

// AskForRests says whether the runtime may need to stop the world soon, as it may unless told otherwise.
// If not, every Thread rests only every few seconds, in case it was told wrong.
func AskForRests(often bool) { restless.Store(!often) }

// restFor is how much of a sleep to lend to the runtime.
func (t *Thread) restFor(now, until Instant, room Room) time.Duration {
	awake, gap := now.Sub(t.rested), until.Sub(now)
	switch {
	case room == NoCPU, (room == OwnCPU || restless.Load()) && awake < restNow:
		return 0
	case gap >= restGap && awake+gap >= restEvery:
		return gap - restMargin
	case awake >= restSoon:
		return max(gap/2, time.Microsecond)
	}
	return 0
}

// restingPoll has no stack check, so there is no point between its two pins at which Go could preempt it.
// It gives the P away at once: the monitor thread, taking it later, would hold a lock that this one spins on.
//
//go:nosplit
//go:norace
//go:nocheckptr
func restingPoll(watched *Watch, count int, timeout *unix.Timespec) bool {
	procUnpin()
	entersyscallblock()
	n, _, _ := syscall.RawSyscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(watched)), uintptr(count), uintptr(unsafe.Pointer(timeout)), 0, 0, 0)
	exitsyscall()
	procPin()
	return int(n) > 0
}
