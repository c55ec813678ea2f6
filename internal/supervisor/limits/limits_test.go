package limits

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

func TestOnlyItsOwnCgroupIsClaimed(t *testing.T) {
	const both = "cpu memory pids"
	self := strconv.Itoa(os.Getpid())
	for _, c := range []struct{ path, root, controllers, processes, refusal string }{
		{"given.service", both, both, self + "\n1", ""},
		{"given.service/mcrt-daemon", both, both, "", ""},
		{"by-hand", both, both, self, ""},
		{"by-hand", both, both, self + "\n1", "holds other processes"},
		{"plain.service", both, both, self, "plain.service is not delegated"},
		{"session-1.scope", both, both, self, "session-1.scope is not delegated"},
		{"given.service", both, "pids", self, "lacks the memory"},
		{"given.service", "hugetlb", both, self, ErrNoCgroup.Error()},
		{"", both, both, self, "root cgroup"},
	} {
		root := cgroup(t.TempDir())
		own := root.child(c.path)
		require.NoError(t, os.MkdirAll(string(own), 0o755))
		want := own
		if own.name() == daemonLeaf {
			want = own.parent()
		}
		require.NoError(t, root.write("cgroup.controllers", c.root))
		for name, text := range map[string]string{"cgroup.controllers": c.controllers, "cgroup.procs": c.processes, "cgroup.subtree_control": ""} {
			require.NoError(t, want.write(name, text))
		}
		got, err := claim(root, own, func(unit cgroup) bool { return unit.name() == "given.service" })
		if c.refusal != "" {
			assert.ErrorContains(t, err, c.refusal)
		} else {
			assert.Equal(t, want, got, "%v", err)
		}
	}
}

func TestAvailableMemoryOnOldAndNewKernels(t *testing.T) {
	const old = "MemTotal:  2048 kB\nMemFree:  100 kB\nActive(file):  20 kB\nInactive(file):  3 kB\nAnonPages:  50 kB\nShmem:  7 kB\nShmemHugePages:  9 kB\n"
	assert.Equal(t, machine{total: 2048 << 10, available: 123 << 10, held: 57 << 10}, readMachine(old))
	assert.EqualValues(t, 0, readMachine(old+"MemAvailable:  0 kB\n").available)
}

// scene is a watcher with real processes and a machine that is made up.
type scene struct {
	watcher
	log []string
}

func newScene(t *testing.T) *scene {
	if testing.Short() {
		t.Skip("runs real processes")
	}
	s := &scene{}
	s.Limits = &Limits{wake: make(chan struct{}, 1), copies: map[*Copy]struct{}{}, logf: func(format string, args ...any) {
		s.log = append(s.log, fmt.Sprintf(format, args...))
	}}
	return s
}

// start returns once the script's processes seem to hold that much.
func (s *scene) start(t *testing.T, task treefmt.Task, script string, holds treefmt.Bytes) {
	cmd := exec.Command("sh", "-c", script)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	require.NoError(t, cmd.Start())
	pid := cmd.Process.Pid
	kill := func() { _ = syscall.Kill(-pid, syscall.SIGKILL) }
	t.Cleanup(func() { kill(); _ = cmd.Wait() })
	s.Admit(&task, 0, pid, kill)
	require.Eventually(t, func() bool { return total(processesByGroup()[pid], heldBy) >= holds }, time.Minute, 5*time.Millisecond)
}

func (s *scene) lookWith(available treefmt.Bytes) {
	s.measured = time.Time{}
	s.look(machine{total: 1024 * mebibyte, available: available})
}

func hold(mebibytes int) string {
	return fmt.Sprintf("dd if=/dev/zero bs=%dM count=1 | sleep 99", mebibytes)
}

func TestTheSumOverChildrenCountsButSharedPagesOnlyOnce(t *testing.T) {
	s := newScene(t)
	s.start(t, treefmt.Task{Name: "sum", Memory: 32 * mebibyte}, hold(24)+" & "+hold(24), 48*mebibyte)
	fifo := filepath.Join(t.TempDir(), "fifo")
	require.NoError(t, syscall.Mkfifo(fifo, 0o600))
	s.start(t, treefmt.Task{Name: "forks", Memory: 32 * mebibyte},
		`big=$(head -c 4M /dev/zero | tr '\0' x); for i in $(seq 30); do read -r _ <`+fifo+` & done; wait`, 100*mebibyte)
	s.lookWith(512 * mebibyte)
	assert.Empty(t, s.log, "they might be between vfork and exec")
	s.lookWith(512 * mebibyte)
	assert.Equal(t, []string{"warning: task sum was killed: it passed its memory limit of 32MiB"}, s.log)
}

func TestScarceMemoryCostsOnlyTheLCCopyThatGrows(t *testing.T) {
	s := newScene(t)
	s.start(t, treefmt.Task{Name: "steady"}, hold(48), 48*mebibyte)
	s.lookWith(512 * mebibyte)
	s.lookWith(60 * mebibyte)
	s.start(t, treefmt.Task{Name: "critical", Critical: true}, hold(40), 40*mebibyte)
	s.lookWith(50 * mebibyte)
	assert.Empty(t, s.log)

	s.start(t, treefmt.Task{Name: "leak"}, hold(24), 24*mebibyte)
	s.lookWith(30 * mebibyte)
	s.lookWith(30 * mebibyte)
	require.Len(t, s.log, 1)
	assert.Regexp(t, `^warning: task leak was killed: it had grown to 2\dMiB, with only 30MiB of the machine's memory left$`, s.log[0])
}

func TestTheMoveToACgroupIsMadeAtRealTimePriority(t *testing.T) {
	if probe.RealTime(1) != nil {
		t.Skip("needs real-time priority")
	}
	leaf := cgroup(t.TempDir())
	require.NoError(t, syscall.Mkfifo(leaf.file("cgroup.procs"), 0o600)) // so the move lasts until it is read
	thread, stillRealTime := make(chan int), make(chan bool)
	go func() {
		runtime.LockOSThread()
		thread <- syscall.Gettid()
		assert.NoError(t, Inherited{Cgroup: leaf, JoinPriority: 1}.Apply())
		stillRealTime <- sys.IsRealTime(0)
	}()
	mover := <-thread
	assert.Eventually(t, func() bool { return sys.IsRealTime(mover) }, 20*time.Second, time.Millisecond)
	assert.Equal(t, []string{strconv.Itoa(os.Getpid())}, leaf.processes())
	assert.False(t, <-stillRealTime)
}
