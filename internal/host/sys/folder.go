package sys

import (
	"bytes"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// emptyTmpfsFolder is the size that tmpfs gives a folder, before it adds 20 for each entry.
const emptyTmpfsFolder = 40

// Folder tells cheaply that a file is not there. Its methods are raw.
type Folder struct {
	FD
	name  Path
	tmpfs bool
}

// InTmpfs reports whether a path is in that file system, as /dev/shm and /run are.
func InTmpfs(path string) bool {
	var fs unix.Statfs_t
	return unix.Statfs(path, &fs) == nil && fs.Type == unix.TMPFS_MAGIC
}

// OpenFolder opens the folder in which the file would be, and keeps using p. It is raw.
func (p Path) OpenFolder(tmpfs bool) Folder {
	last := bytes.LastIndexByte(p, '/')
	p[last] = 0
	fd, _ := p.open(unix.O_PATH | unix.O_DIRECTORY)
	p[last] = '/'
	return Folder{fd, p[last+1:], tmpfs}
}

// LacksFile reports whether it is sure that nothing has the file's name, not even a dangling link.
//
// To look a missing name up, tmpfs allocates and frees an entry. With cold caches that is a sixth
// of all the dispatcher's work for a slice, and asking for the folder's size (Linux 4.11) is not.
func (f *Folder) LacksFile() bool {
	var none byte
	if f.tmpfs {
		var stat unix.Statx_t
		_, _, errno := syscall.RawSyscall6(unix.SYS_STATX, uintptr(f.FD), uintptr(unsafe.Pointer(&none)), unix.AT_EMPTY_PATH, unix.STATX_SIZE, uintptr(unsafe.Pointer(&stat)), 0)
		if f.tmpfs = errno == 0; stat.Size == emptyTmpfsFolder {
			return true
		}
	}
	_, _, errno := syscall.RawSyscall6(unix.SYS_READLINKAT, uintptr(f.FD), uintptr(unsafe.Pointer(&f.name[0])), uintptr(unsafe.Pointer(&none)), 1, 0, 0)
	return errno == unix.ENOENT
}
