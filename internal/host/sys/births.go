package sys

import (
	"bytes"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Births tells cheaply whether any thread or process has been started, and so whether a Census still holds.
type Births struct{ loadavg FD }

// OpenBirths opens /proc/loadavg, whose last field is the id given out last.
func OpenBirths() Births {
	fd, err := PathOf("/proc/loadavg").open(unix.O_RDONLY)
	if err != nil {
		return Births{-1}
	}
	// Some containers put a file of their own making there.
	var fs unix.Statfs_t
	if unix.Fstatfs(int(fd), &fs) != nil || fs.Type != unix.PROC_SUPER_MAGIC {
		fd.Close()
		return Births{-1}
	}
	return Births{fd}
}

// Last is the id given out last, or 0 if that is unknown. It is raw.
func (b Births) Last() int {
	var text [96]byte
	n, _, errno := unix.RawSyscall6(unix.SYS_PREAD64, uintptr(b.loadavg), uintptr(unsafe.Pointer(&text)), uintptr(len(text)), 0, 0, 0)
	if errno != 0 {
		return 0
	}
	return leadingNumber(text[bytes.LastIndexByte(text[:n], ' ')+1 : n])
}

// Close frees the descriptor.
func (b Births) Close() { b.loadavg.Close() }

func leadingNumber(text []byte) (n int) {
	for _, c := range text {
		if c < '0' || c > '9' {
			break
		}
		n = n*10 + int(c-'0')
	}
	return n
}
