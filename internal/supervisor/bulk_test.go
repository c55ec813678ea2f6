package supervisor_test

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/testkit/rig"
)

// The daemon's descriptor is what keeps the dispatcher's rename or unlink from freeing the pages.
func TestALargeOutputIsHeldUntilItIsReplacedAndNoLonger(t *testing.T) {
	const size = 1 << 20
	s := newScene(t)
	s.script("camera", fmt.Sprintf("head -c %d /dev/zero >$MCRT_OUT", size))
	p := rig.Daemon(t, s.plan("period: 800ms\ncores: 1\nfaults: 1\ntasks: [{name: camera, criticality: high, wcet: 300ms, command: [./camera]}]"), "--inject=fault:camera")
	p.WaitFor(t, `"period":4`)

	assert.Eventually(t, func() bool {
		open, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", p.PID))
		held := 0
		for _, path := range open {
			if info, err := os.Stat(path); err == nil && info.Size() == size {
				held++
			}
		}
		return held == 1
	}, 20*time.Second, 20*time.Millisecond)
	p.Signal(syscall.SIGTERM)
	assert.Positive(t, p.Result(t).Summary.Faults)
}
