package sys

import "golang.org/x/sys/unix"

// TryLock reports whether the process may lock this many more bytes in memory.
func TryLock(bytes int) error {
	memory, err := unix.Mmap(-1, 0, max(bytes, 1), unix.PROT_READ, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return err
	}
	defer func() { _ = unix.Munmap(memory) }()
	return unix.Mlock(memory)
}

// KeepResident keeps each page of the process in memory once it has been touched (Linux 4.4).
// A plain mlockall would also bring in all that Go has only reserved.
func KeepResident() error { return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_ONFAULT) }
