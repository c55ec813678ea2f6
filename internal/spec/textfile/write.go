package textfile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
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
	folder := filepath.Dir(path)
	file, err := os.OpenFile(filepath.Join(folder, ".mcrt-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	if err = fill(file, data, old); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return err
	}
	syncFolder(folder)
	return nil
}

// fill writes data through to the disk, and closes file.
func fill(file *os.File, data []byte, old fs.FileInfo) error {
	if old != nil {
		_ = file.Chmod(old.Mode().Perm()) // FAT has no permissions to keep
	}
	_, err := file.Write(data)
	if err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	return err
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
