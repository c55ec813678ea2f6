package realtime

import (
	"os"
	"time"
)

// LeakFile, in the working folder, makes a dispatcher of this test binary allocate.
const LeakFile = "leak"

var leaked []*int

// Variables are initialised before init turns the process into a dispatcher.
var _ = func() (leaks bool) {
	if _, err := os.Stat(LeakFile); err != nil || os.Args[0] != Name {
		return false
	}
	parkMonitor = func() error { return nil }
	go func() {
		for range time.Tick(time.Millisecond) {
			leaked = append(leaked, new(int))
		}
	}()
	return true
}()
