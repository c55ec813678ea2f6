package sys

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSleepUntilIsNeverEarly(t *testing.T) {
	until := Now().Add(3 * time.Millisecond)
	SleepUntil(until)
	assert.GreaterOrEqual(t, Now(), until)
}

func TestCollectorRunsBesideAThread(t *testing.T) {
	cpus, err := Affinity(0)
	require.NoError(t, err)
	for _, gap := range []time.Duration{200 * time.Microsecond, 10 * time.Millisecond} {
		var stop atomic.Bool
		started, ended := make(chan error, 1), make(chan struct{})
		var sleeps atomic.Int32
		go func() {
			defer close(ended)
			thread, err := RealTimeThread(cpus[len(cpus)-1], 0)
			if err != nil {
				started <- err
				return
			}
			for !stop.Load() {
				thread.SleepUntil(Now().Add(gap))
				sleeps.Add(1)
			}
			thread.Release()
		}()
		require.Eventually(t, func() bool { return sleeps.Load() > 0 || len(started) > 0 }, time.Minute, time.Millisecond)
		require.Empty(t, started)
		runtime.GC() // would never return if the thread took no rest
		stop.Store(true)
		<-ended
	}
}

func TestTheLeadSettlesOnTheLowerQuartileOfTheLatency(t *testing.T) {
	var thread Thread
	for i := range 2000 {
		latency := time.Duration(20+i*17%40) * time.Microsecond
		thread.learn(latency < thread.lead)
	}
	assert.InDelta(t, 30, thread.lead.Microseconds(), 4)
}

func TestAThreadWithALeadIsNeverEarly(t *testing.T) {
	for range 50 {
		thread, until := Thread{rested: Now().Add(time.Hour), lead: maxLead}, Now().Add(300*time.Microsecond) // unpinned, it must not rest
		thread.SleepUntil(until)
		require.GreaterOrEqual(t, Now(), until)
	}
}

func TestRestsAvoidCrowdedAndShortSleeps(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		awake, gap time.Duration
		room       Room
		want       time.Duration
	}{
		{ms, 5 * ms, OtherCPU, 0},
		{ms, 50 * ms, OtherCPU, 49 * ms},
		{30 * ms, 2 * ms, OtherCPU, 0},
		{200 * ms, 2 * ms, OtherCPU, ms},
		{200 * ms, 50 * ms, OwnCPU, 0},
		{3000 * ms, 50 * ms, OwnCPU, 49 * ms},
		{3000 * ms, 50 * ms, NoCPU, 0},
	} {
		now := Instant(c.awake)
		assert.Equal(t, c.want, new(Thread).restFor(now, now.Add(c.gap), c.room), "%+v", c)
	}
}

// startFamily starts a shell with a child and a grandchild, in a group of their own.
func startFamily(t *testing.T) *exec.Cmd {
	if testing.Short() {
		t.Skip("starts processes")
	}
	cmd := exec.Command("sh", "-c", "(sleep 60 & echo; wait) & wait")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = SignalGroup(cmd.Process.Pid, syscall.SIGKILL); _ = cmd.Wait() })
	_, err = bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	return cmd
}

func TestCensusFindsGrandchildrenBothWaysWithoutAllocating(t *testing.T) {
	leader := startFamily(t).Process.Pid
	census := NewCensus()
	for _, hasChildren := range []bool{census.hasChildren, false} {
		census.hasChildren = hasChildren
		members, whole := census.Take(leader)
		assert.True(t, whole)
		assert.Len(t, members, 3)
		assert.Zero(t, testing.AllocsPerRun(3, func() { census.Take(leader) }))
	}
}

func TestTetherKillsAStoppedGroupWhicheverEndClosesFirst(t *testing.T) {
	for first := range 2 {
		leader := startFamily(t).Process.Pid
		tether, err := NewTether(leader)
		require.NoError(t, err)
		require.NoError(t, SignalGroup(leader, syscall.SIGSTOP))
		require.False(t, Exited(leader))
		Tether{tether[first], tether[1-first]}.Cut()
		assert.Eventually(t, func() bool { return Exited(leader) }, time.Minute, time.Millisecond)
	}
}

func TestOnlyARegularFileIsMadeReadOnly(t *testing.T) {
	at := func(dir string) func(string) string {
		return func(name string) string { return filepath.Join(dir, name) }
	}(t.TempDir())
	require.NoError(t, os.WriteFile(at("file"), nil, 0o600))
	require.NoError(t, os.Symlink("file", at("link")))
	require.NoError(t, os.Mkdir(at("folder"), 0o700))
	require.NoError(t, syscall.Mkfifo(at("pipe"), 0o600))
	for _, name := range []string{"link", "folder", "pipe", "missing"} {
		_, err := PathOf(at(name)).OpenRegular()
		assert.Error(t, err, name)
	}
	file, err := PathOf(at("file")).OpenRegular()
	require.NoError(t, err)
	defer file.Close()
	require.NoError(t, file.MakeReadOnly())
	info, err := os.Stat(at("file"))
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o444), info.Mode())
}
