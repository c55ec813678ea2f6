//go:build !linux

package worker

// mcrt runs only on Linux, but a task's own tests may be built elsewhere.

func monotonic() instant { return 0 }

func (region) load() {}

func receiveMemory() (string, []byte) { return "", nil }

func protect([]byte, bool) error { return nil }
