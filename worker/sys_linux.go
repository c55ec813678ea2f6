package worker

import (
	"encoding/binary"
	"io"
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

// receiveMemory reads a line from mcrt, and maps the file that comes with it, if it can.
func receiveMemory() (line string, memory []byte) {
	text, control := make([]byte, 512), make([]byte, syscall.CmsgSpace(4))
	n, passed, _, _, err := syscall.Recvmsg(descriptor, text, control, syscall.MSG_CMSG_CLOEXEC)
	for err == syscall.EINTR {
		n, passed, _, _, err = syscall.Recvmsg(descriptor, text, control, syscall.MSG_CMSG_CLOEXEC)
	}
	if err != nil {
		return "", nil
	}
	if passed >= syscall.CmsgLen(4) {
		file := int(binary.NativeEndian.Uint32(control[syscall.CmsgLen(0):]))
		if size, err := syscall.Seek(file, 0, io.SeekEnd); err == nil {
			memory, _ = syscall.Mmap(file, 0, int(size), syscall.PROT_READ, syscall.MAP_SHARED|syscall.MAP_POPULATE)
		}
		_ = syscall.Close(file)
	}
	return string(text[:n]), memory
}

func protect(memory []byte, writable bool) error {
	if writable {
		return syscall.Mprotect(memory, syscall.PROT_READ|syscall.PROT_WRITE)
	}
	return syscall.Mprotect(memory, syscall.PROT_READ)
}
