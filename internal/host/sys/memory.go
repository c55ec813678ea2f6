package sys

import (
	"cmp"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// NewSharedMemory is a file of zeros that has no name, for two processes to map.
func NewSharedMemory(size int) (FD, error) {
	fd, err := unix.MemfdCreate("mcrt-shared", unix.MFD_CLOEXEC)
	if err != nil { // before Linux 3.17
		fd, err = unnamedFile()
	}
	if err == nil {
		if err = cmp.Or(unix.Fchmod(fd, 0o600), unix.Ftruncate(fd, int64(size))); err != nil {
			FD(fd).Close()
		}
	}
	if err != nil {
		return -1, fmt.Errorf("no memory to share with the dispatcher: %w", err)
	}
	return FD(fd), nil
}

func unnamedFile() (int, error) {
	file, err := os.CreateTemp("/dev/shm", "mcrt-shared-")
	if err != nil {
		if file, err = os.CreateTemp("", "mcrt-shared-"); err != nil {
			return -1, err
		}
	}
	defer func() { _, _ = os.Remove(file.Name()), file.Close() }()
	return unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
}

// ReadOnly opens the file again. Another user's process that gets the result cannot write to it.
func (fd FD) ReadOnly() (FD, error) {
	opened, err := unix.Open(fmt.Sprint("/proc/self/fd/", fd), unix.O_RDONLY|unix.O_CLOEXEC, 0)
	return FD(opened), os.NewSyscallError("open", err)
}

// Mapping is the whole of a shared file, in this process's memory.
type Mapping []byte

// Map brings in every page, so that using one takes no fault.
func (fd FD) Map() (Mapping, error) { return fd.mapShared(unix.MAP_POPULATE) }

// MapLazily brings in none.
func (fd FD) MapLazily() (Mapping, error) { return fd.mapShared(0) }

func (fd FD) mapShared(flags int) (Mapping, error) {
	var stat unix.Stat_t
	if err := unix.Fstat(int(fd), &stat); err != nil {
		return nil, os.NewSyscallError("fstat", err)
	}
	memory, err := unix.Mmap(int(fd), 0, int(stat.Size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED|flags)
	return memory, os.NewSyscallError("mmap", err)
}

// Close unmaps the memory, which nobody may touch afterwards.
func (m Mapping) Close() { _ = unix.Munmap(m) }
