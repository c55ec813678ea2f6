package sys

import (
	"math"
	"syscall"

	"golang.org/x/sys/unix"
)

// Unlimited is the room of a file system that states no bound.
const Unlimited = math.MaxInt64 >> 16 // so that it can be multiplied

// Room is how much more a file system takes, and how large it is.
type Room struct{ Bytes, Files, Size int64 }

// Room is that of the file system in which the file is. It is raw.
func (fd FD) Room() Room {
	var fs unix.Statfs_t
	room := Room{Unlimited, Unlimited, Unlimited}
	if fd.statfs(&fs); fs.Blocks > 0 {
		room.Bytes, room.Size = int64(min(fs.Bavail*uint64(fs.Bsize), Unlimited)), int64(min(fs.Blocks*uint64(fs.Bsize), Unlimited))
	}
	if fs.Files > 0 {
		room.Files = int64(min(fs.Ffree, Unlimited))
	}
	return room
}

// Occupy has a file take that much room.
func (fd FD) Occupy(bytes int64) error { return unix.Fallocate(int(fd), 0, 0, bytes) }

// Vacate gives the room of a part up, which then reads as zeros.
func (fd FD) Vacate(from, bytes int64) {
	_ = unix.Fallocate(int(fd), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, from, bytes)
}

// Empty gives all of a file's room up.
func (fd FD) Empty() { _, _, _ = syscall.RawSyscall(unix.SYS_FTRUNCATE, uintptr(fd), 0, 0) }
