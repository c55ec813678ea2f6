package worker

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

var errNoData = errors.New("worker: MCRT_IN or MCRT_OUT is not set; this program must be started by mcrt")

// Input is the checked output of the named predecessor.
// Like State and Output, it also serves a task's command or checker.
func Input(task string) ([]byte, error) {
	if data, found := buffered(task); found {
		return bytes.Clone(data), nil
	}
	folder := os.Getenv("MCRT_IN")
	if folder == "" {
		return nil, errNoData
	}
	return os.ReadFile(filepath.Join(folder, task))
}

// View is Input without a copy, where the output is in shared memory. The bytes must not be changed, or used after the attempt.
func View(task string) ([]byte, error) {
	if data, found := buffered(task); found {
		return data, nil
	}
	return Input(task)
}

// State is this task's own last output that passed its check, or nil if none has yet.
func State() ([]byte, error) {
	data, err := Input(os.Getenv("MCRT_TASK"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return data, err
}

// Output sets the attempt's result. No other task sees it unless the attempt passes its check.
func Output(data []byte) error {
	shared.Lock()
	defer shared.Unlock()
	if buffer, err := openBuffer(len(data)); buffer != nil || err != nil {
		if len(buffer) > 0 && &buffer[0] != &data[0] {
			copy(buffer, data)
		}
		if err == nil {
			shared.length = len(buffer)
		}
		return err
	}
	path := os.Getenv("MCRT_OUT")
	if path == "" {
		return errNoData
	}
	return os.WriteFile(path, data, 0o644)
}

// Lend is room in which to make the attempt's result, with any contents. Give it, or its first part, to Output, which copies
// nothing if the room is in shared memory. That is so if this comes before any other Lend or Output of the attempt.
// The room must not be used after the next Output, or after the attempt.
func Lend(size int) ([]byte, error) {
	shared.Lock()
	defer shared.Unlock()
	if untouched := shared.open == 0 && shared.length < 0; untouched {
		if buffer, err := openBuffer(size); buffer != nil || err != nil {
			shared.leftOpen = len(buffer) > mostLocked
			return buffer, err
		}
	}
	return make([]byte, size), nil
}
