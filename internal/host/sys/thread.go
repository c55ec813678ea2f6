package sys

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// EachThread visits the threads of a process. It goes on until it finds no new one, since a thread
// may be started by another that it has yet to reach.
func EachThread(pid int, visit func(tid int) error) error {
	for visited, before := map[int]bool{}, -1; len(visited) > before; {
		before = len(visited)
		threads, err := os.ReadDir("/proc/" + strconv.Itoa(pid) + "/task")
		if err != nil {
			return err
		}
		for _, thread := range threads {
			tid, _ := strconv.Atoi(thread.Name())
			if visited[tid] {
				continue
			}
			visited[tid] = true
			if err := visit(tid); err != nil && !errors.Is(err, unix.ESRCH) {
				return err
			}
		}
	}
	return nil
}

// PlaceThread confines a thread to cpu, and puts it in SCHED_FIFO unless priority is 0.
func PlaceThread(tid, cpu, priority int) error {
	mask := MaskOf(cpu)
	if err := SetAffinity(tid, &mask); err != nil {
		return fmt.Errorf("moving to CPU %d: %w", cpu, err)
	}
	if priority == 0 {
		return nil
	}
	if err := SetFIFO(tid, priority); err != nil {
		return fmt.Errorf("taking real-time priority %d: %w", priority, err)
	}
	return nil
}

// OnThread calls work on a thread that is placed as a dispatcher's is, and waits. It is for measuring:
// Go still preempts the thread after 10 ms, so work should call [runtime.Gosched] before a timed stretch.
func OnThread(cpu, priority int, work func()) error {
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the goroutine
		WakePromptly()
		err := PlaceThread(0, cpu, priority)
		if err == nil {
			work()
			_ = SetFIFO(0, 0)
		}
		done <- err
	}()
	return <-done
}

// WakePromptly gives the calling thread what the normal class has to offer: no timer slack, which is
// 50 µs by default, and turns so short that on waking it preempts a busy thread (Linux 6.12).
func WakePromptly() {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Policy == unix.SCHED_NORMAL {
		attr.Runtime = uint64(100 * time.Microsecond)
		_ = unix.SchedSetAttr(0, attr, 0)
	}
}

// NameThread sets the calling thread's name, which ps and the kernel's traces show cut to 15 bytes.
func NameThread(name string) {
	_, _, _ = syscall.RawSyscall(unix.SYS_PRCTL, unix.PR_SET_NAME, uintptr(unsafe.Pointer(&PathOf(name)[0])), 0)
}

// NameProcess names every thread of this process.
func NameProcess(name string) {
	_ = EachThread(os.Getpid(), func(tid int) error {
		return os.WriteFile("/proc/self/task/"+strconv.Itoa(tid)+"/comm", []byte(name), 0)
	})
}
