package sys

import (
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Instant is a reading of CLOCK_MONOTONIC in nanoseconds, the clock that the kernel's tracing uses too.
type Instant int64

// Add is the instant d after i.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d) }

// Sub is the time from earlier to i.
func (i Instant) Sub(earlier Instant) time.Duration { return time.Duration(i - earlier) }

// Go reads the same clock through the vDSO, but shows only the time since an earlier reading. So one
// reading is matched with the kernel's: the closest of a few tries, which is behind by part of a system call.
var epoch, epochAt = func() (epoch time.Time, at Instant) {
	epoch = time.Now()
	for range 8 {
		kernel := readClock(unix.CLOCK_MONOTONIC)
		at = max(at, Instant(kernel-time.Since(epoch)))
	}
	return epoch, at
}()

// Now reads the clock. It is raw.
func Now() Instant { return epochAt.Add(time.Since(epoch)) }

// SleepUntil returns at the given instant, however many signals arrive meanwhile. It is raw.
func SleepUntil(until Instant) {
	at := unix.NsecToTimespec(int64(until))
	for errno := unix.EINTR; errno == unix.EINTR; {
		_, _, errno = syscall.RawSyscall6(unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME,
			uintptr(unsafe.Pointer(&at)), 0, 0, 0)
	}
}

// ThreadCPUTime is the processor time that the calling thread has used. It is raw.
func ThreadCPUTime() time.Duration { return readClock(unix.CLOCK_THREAD_CPUTIME_ID) }

// CPUTimeOf is the processor time that a process has used, to within a tick, or 0 if it is gone.
// The pid 0 is the caller's. It is raw.
func CPUTimeOf(pid int) time.Duration {
	const schedulerClock = 2
	return readClock(^pid<<3 | schedulerClock)
}

func readClock(id int) time.Duration {
	var used unix.Timespec
	_, _, _ = syscall.RawSyscall(unix.SYS_CLOCK_GETTIME, uintptr(id), uintptr(unsafe.Pointer(&used)), 0)
	return time.Duration(used.Nano())
}

// Nap is time.Sleep for less than the millisecond to which Go's poller rounds. A signal may end it early.
func Nap(length time.Duration) {
	timeout := unix.NsecToTimespec(int64(length))
	_ = unix.Nanosleep(&timeout, nil)
}
