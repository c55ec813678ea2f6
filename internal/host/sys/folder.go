package sys

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Missing reports whether nothing has that path.
func Missing(path string) bool {
	var stat unix.Stat_t
	return errors.Is(unix.Lstat(path, &stat), unix.ENOENT)
}

// Reopen makes fd stand for another folder, in one step, so another thread may be using it.
func (fd FD) Reopen(folder Path) error {
	opened, err := folder.OpenFolder()
	if err != nil {
		return os.NewSyscallError("open", err)
	}
	defer opened.Close()
	return os.NewSyscallError("dup3", unix.Dup3(int(opened), int(fd), unix.O_CLOEXEC))
}
