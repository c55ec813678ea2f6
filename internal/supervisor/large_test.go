package supervisor_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/testkit/rig"
)

// The dispatcher's descriptor is what keeps its rename or unlink from freeing the pages.
func TestALargeOutputIsHeldUntilItIsReplacedAndNoLonger(t *testing.T) {
	const size = 1 << 20
	s := newScene(t)
	s.script("camera", fmt.Sprintf("head -c %d /dev/zero >$MCRT_OUT", size))
	p := rig.Daemon(t, s.plan("period: 800ms\ncores: 1\nfaults: 1\ntasks: [{name: camera, criticality: high, wcet: 300ms, command: [./camera]}]"), "--inject=fault:camera")
	p.WaitFor(t, `"period":4`)

	assert.Eventually(t, func() bool {
		open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", rig.DispatcherOf(p.PID)))
		held := 0
		for _, path := range open {
			if info, err := os.Stat(path); err == nil && info.Size() == size {
				held++
			}
		}
		return held == 1
	}, 20*time.Second, 20*time.Millisecond)
	// What it has passed on is in no process's table, but keeps its pages.
	s.await("the supervisor to free the others", func() bool { return inFlight(p.PID) == 0 })
	p.Signal(syscall.SIGSTOP)
	defer p.Signal(syscall.SIGCONT)
	s.await("outputs to wait for the supervisor", func() bool { return inFlight(p.PID) == 4 })
	time.Sleep(time.Second)
	assert.Equal(t, 4, inFlight(p.PID), "the dispatcher frees any more itself")
	p.Signal(syscall.SIGCONT)
	s.await("the supervisor to catch up", func() bool { return inFlight(p.PID) == 0 })
	p.Signal(syscall.SIGTERM)
	assert.Positive(t, p.Result(t).Summary.Faults)
}

// inFlight counts the descriptors that wait in a process's sockets (Linux 5.6).
func inFlight(pid int) (count int) {
	files, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fdinfo/*", pid))
	for _, path := range files {
		text, _ := os.ReadFile(path)
		_, rest, _ := strings.Cut(string(text), "scm_fds:")
		var waiting int
		_, _ = fmt.Sscan(rest, &waiting)
		count += waiting
	}
	return count
}
