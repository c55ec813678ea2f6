package sys

import (
	"cmp"
	"debug/elf"
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// TryLock reports whether the process may lock this many more bytes in memory.
func TryLock(bytes int) error {
	memory, err := unix.Mmap(-1, 0, max(bytes, 1), unix.PROT_READ, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Munmap(memory) }()
	return unix.Mlock(memory)
}

// eachConstantSection visits the addresses of this program's code and constants, if it is linked to fixed ones.
func eachConstantSection(visit func(name string, start, size uintptr) unix.Errno) error {
	program, err := elf.Open("/proc/self/exe")
	if err != nil {
		return err
	}
	for _, s := range program.Sections {
		if program.Type == elf.ET_EXEC && s.Flags&(elf.SHF_ALLOC|elf.SHF_WRITE) == elf.SHF_ALLOC {
			err = cmp.Or(err, result(visit(s.Name, uintptr(s.Addr), uintptr(s.Size))))
		}
	}
	return errors.Join(err, program.Close())
}

// ReleaseProgram lets go of the pages of this program that start-up has read. Those that are needed come back.
func ReleaseProgram() {
	page := uintptr(os.Getpagesize())
	_ = eachConstantSection(func(_ string, start, size uintptr) (errno unix.Errno) {
		if from, to := (start+page-1)&^(page-1), (start+size)&^(page-1); from < to {
			_, _, errno = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_DONTNEED)
		}
		return errno
	})
}

// KeepResident locks the program's code and constants in memory, so that a path that is taken for the first
// time after a month does not wait for the disk. Every other page is locked once it has been touched (Linux 4.4):
// a plain mlockall would also bring in all that Go has only reserved.
func KeepResident() error {
	ReleaseProgram()
	err := eachConstantSection(func(name string, start, size uintptr) (errno unix.Errno) {
		if name != ".gopclntab" { // a third of the program, which only the collector and a crash read
			_, _, errno = unix.Syscall(unix.SYS_MLOCK, start, size, 0)
		}
		return errno
	})
	return cmp.Or(err, KeepTouched())
}

// KeepTouched locks each page that is mapped now, once it has been touched.
func KeepTouched() error { return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_ONFAULT) }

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
