//go:build !arm && !386

package sys

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

func (fd FD) statfs(fs *unix.Statfs_t) {
	_, _, _ = unix.RawSyscall(unix.SYS_FSTATFS, uintptr(fd), uintptr(unsafe.Pointer(fs)), 0)
}
