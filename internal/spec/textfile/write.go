package textfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/google/renameio/v2"
)

// Write replaces the file at path with data, text or not. A reader, or a power cut, finds
// either the old file or the whole new one. A symbolic link is followed, a file that exists
// keeps its permissions, and a device or pipe is written to rather than replaced.
func Write(path string, data []byte) error {
	err := write(path, data)
	if err == nil {
		return nil
	}
	if inner := errors.Unwrap(err); inner != nil {
		err = inner // the outer error names the temporary file
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}

func write(path string, data []byte) error {
	old, err := os.Stat(path)
	if err == nil && !old.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o666)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	// Left to choose, renameio would use /tmp, and the file would get that folder's group and ACLs.
	folder := filepath.Dir(path)
	err = renameio.WriteFile(path, data, 0o666, renameio.WithTempDir(folder))
	if errors.Is(err, syscall.ENAMETOOLONG) {
		err = writeLongName(path, data, old)
	}
	if err == nil {
		syncFolder(folder)
	}
	return err
}

// writeLongName is for a name that leaves no room for the 20 bytes that renameio adds to name its temporary file.
func writeLongName(path string, data []byte, old fs.FileInfo) error {
	short := filepath.Join(filepath.Dir(path), ".mcrt-"+rand.Text())
	options := []renameio.Option{renameio.WithTempDir(filepath.Dir(path))}
	if old != nil {
		options = append(options, renameio.WithPermissions(old.Mode()), renameio.IgnoreUmask())
	}
	if err := renameio.WriteFile(short, data, 0o666, options...); err != nil {
		return err
	}
	defer os.Remove(short) //nolint:errcheck // it is gone unless the rename fails
	return os.Rename(short, path)
}

// syncFolder makes a rename durable where it can. The new file is already in place, so failing now would mislead.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}

// SameFile reports whether both paths name one existing file, so that a command can refuse to write over its input.
func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
