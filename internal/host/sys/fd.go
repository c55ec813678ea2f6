package sys

import (
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// FD is a descriptor that Go's poller does not know. Its methods are raw.
type FD int

// Read takes what there is. The descriptor must not be a blocking one, save for a regular file.
func (fd FD) Read(p []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_READ, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	return max(int(n), 0), result(errno)
}

// Write gives what fits.
func (fd FD) Write(p []byte) (int, error) {
	n, _, errno := unix.RawSyscall(unix.SYS_WRITE, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)))
	return max(int(n), 0), result(errno)
}

// MakeReadOnly lets all read the file and none write it.
func (fd FD) MakeReadOnly() error {
	_, _, errno := unix.RawSyscall(unix.SYS_FCHMOD, uintptr(fd), 0o444, 0)
	return result(errno)
}

// Exceeds reports whether a regular file is longer than size bytes.
func (fd FD) Exceeds(size uintptr) bool {
	end, _, errno := unix.RawSyscall(unix.SYS_LSEEK, uintptr(fd), 0, unix.SEEK_END)
	return end > size || errno == unix.EOVERFLOW
}

// Close gives the descriptor up.
func (fd FD) Close() { _, _, _ = unix.RawSyscall(unix.SYS_CLOSE, uintptr(fd), 0, 0) }

// SocketPair is a connected stream: a non-blocking end to keep and a blocking one for a child.
func SocketPair() (ours FD, theirs *os.File, err error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, nil, os.NewSyscallError("socketpair", err)
	}
	_ = unix.SetNonblock(ends[0], true)
	return FD(ends[0]), os.NewFile(uintptr(ends[1]), "socket"), nil
}

// Borrow is a copy of fd that Go's poller serves, with deadlines. It is not raw.
func (fd FD) Borrow() (*os.File, error) {
	copied, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, os.NewSyscallError("dup", err)
	}
	return os.NewFile(uintptr(copied), "socket"), nil
}
