package process

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
)

// adopter is a leader as a runner is. For each line that it reads, it starts a shell with a child.
const adopter = `
import ctypes, os, signal, sys
PR_SET_CHILD_SUBREAPER = 36
assert ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
signal.signal(signal.SIGCHLD, signal.SIG_IGN)
for line in sys.stdin:
    os.spawnlp(os.P_NOWAIT, "sh", "sh", "-c", "sleep 600 & echo $$ $!; wait")
`

// If it were missed, a reload would take a task that is still saving for ended.
func TestAProcessIsListedWhileItsParentDies(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil || testing.Short() {
		t.Skip("starts python3")
	}
	leader := exec.Command("python3", "-c", adopter)
	leader.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	in, err := leader.StdinPipe()
	require.NoError(t, err)
	out, err := leader.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, leader.Start())
	pool, g := &Pool{census: sys.NewCensus()}, &group{Group: sys.Group{Roots: sys.Roots{PID: leader.Process.Pid}}}
	t.Cleanup(func() { g.Kill(); _ = leader.Wait(); pool.census.Close() })

	for range 300 {
		var shell, child int
		fmt.Fprintln(in)
		_, err := fmt.Fscanln(out, &shell, &child)
		require.NoError(t, err)
		g.KillOne(shell)
		for dying := true; dying; {
			dying = syscall.Kill(shell, 0) == nil
			require.Contains(t, pool.processesOf(g), child)
		}
		g.KillOne(child)
	}
}
