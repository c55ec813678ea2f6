package sys

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Path is a file name with its closing NUL, so that using it does not allocate. Its methods are raw.
type Path []byte

// PathOf prepares name.
func PathOf(name string) Path { return append(Path(name), 0) }

func (p Path) String() string { return string(p[:len(p)-1]) }

// cwd is AT_FDCWD as a system call's argument.
const cwd = ^uintptr(-unix.AT_FDCWD - 1)

func (p Path) open(flags uintptr) (FD, error) {
	fd, _, errno := syscall.RawSyscall6(unix.SYS_OPENAT, cwd, uintptr(unsafe.Pointer(&p[0])), flags|unix.O_CLOEXEC|unix.O_LARGEFILE, 0, 0, 0)
	return FD(fd), result(errno)
}

// Unlink removes the name.
func (p Path) Unlink() error {
	_, _, errno := syscall.RawSyscall(unix.SYS_UNLINKAT, cwd, uintptr(unsafe.Pointer(&p[0])), 0)
	return result(errno)
}

// Rename moves the file to another name, replacing what is there in one step.
func (p Path) Rename(to Path) error {
	_, _, errno := syscall.RawSyscall6(unix.SYS_RENAMEAT, cwd, uintptr(unsafe.Pointer(&p[0])), cwd, uintptr(unsafe.Pointer(&to[0])), 0, 0)
	return result(errno)
}

// Link gives the file a second name, which must be free.
func (p Path) Link(to Path) error {
	_, _, errno := syscall.RawSyscall6(unix.SYS_LINKAT, cwd, uintptr(unsafe.Pointer(&p[0])), cwd, uintptr(unsafe.Pointer(&to[0])), 0, 0)
	return result(errno)
}

// OpenRegular opens a regular file for reading. It fails on a symbolic link, a folder or a pipe.
func (p Path) OpenRegular() (FD, error) {
	fd, err := p.open(unix.O_RDONLY | unix.O_NOFOLLOW | unix.O_NONBLOCK)
	if err != nil {
		return -1, err
	}
	// Only a regular file can be read at an offset; unlike fstat, this call is the same on every architecture.
	var first [1]byte
	if _, err := fd.readStart(first[:]); err != nil {
		fd.Close()
		return -1, err
	}
	return fd, nil
}

// Write makes a new file that none may change, as if it had been written at an earlier instant.
// It gives up with ETIME if it has written a part and the time is past until.
func (p Path) Write(data []byte, at, until Instant) error {
	const part = 64 << 10
	_ = p.Unlink()
	fd, err := p.open(unix.O_WRONLY | unix.O_CREAT | unix.O_EXCL)
	if err != nil {
		return err
	}
	for n := 0; len(data) > 0 && err == nil; data = data[n:] {
		if n, err = fd.Write(data[:min(len(data), part)]); err == nil && n < len(data) && Now() > until {
			err = syscall.ETIME
		}
	}
	then := unix.NsecToTimespec(int64(readClock(unix.CLOCK_REALTIME) - Now().Sub(at)))
	times := [...]unix.Timespec{then, then}
	_, _, _ = syscall.RawSyscall6(unix.SYS_UTIMENSAT, uintptr(fd), 0, uintptr(unsafe.Pointer(&times)), 0, 0, 0)
	if err == nil {
		err = fd.MakeReadOnly()
	}
	fd.Close()
	return err
}
