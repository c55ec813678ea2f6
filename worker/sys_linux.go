package worker

import (
	"syscall"
	"unsafe"
)

const (
	clockMonotonic = 1
	populateRead   = 22 // MADV_POPULATE_READ, since Linux 5.14
	populateWrite  = 23
)

func monotonic() instant {
	var now syscall.Timespec
	_, _, _ = syscall.RawSyscall(syscall.SYS_CLOCK_GETTIME, clockMonotonic, uintptr(unsafe.Pointer(&now)), 0)
	return instant(now.Nano())
}

// load faults the region in, and locks it if it comes from a file, as far as the kernel allows.
func (r region) load() {
	if r.fromFile {
		if _, _, refused := syscall.Syscall(syscall.SYS_MLOCK, r.start, r.size, 0); refused == 0 {
			return
		}
	}
	advice := uintptr(populateRead)
	if r.writable {
		advice = populateWrite
	}
	_, _, _ = syscall.Syscall(syscall.SYS_MADVISE, r.start, r.size, advice)
}
