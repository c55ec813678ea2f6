package supervisor_test

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/internal/spec"
	"mcrt/internal/supervisor"
	"mcrt/internal/supervisor/runtext"
	"mcrt/internal/testkit/rig"
	"mcrt/treefmt"
)

// The test binary is also a task's program: `BINARY task ROLE ARGS...`. That is decided in init,
// where the goroutine is on the main thread.
func init() {
	if len(os.Args) < 3 || os.Args[1] != "task" {
		return
	}
	switch role, args := os.Args[2], os.Args[3:]; role {
	case "sample": // NAME DURATION
		length, _ := time.ParseDuration(args[1])
		sample(args[0], length)
	case "family": // DURATION
		length, _ := time.ParseDuration(args[0])
		child := exec.Command(os.Args[0], "task", "sample", "child", args[0])
		child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
		_ = child.Start()
		go sample("thread", length)
		sample("main", length)
		_ = child.Wait()
	case "delegate": // PROGRAM: a worker that runs it in each attempt, and waits for no other child
		link := os.NewFile(3, "daemon")
		fmt.Fprintln(link, "ready 2")
		for requests := bufio.NewScanner(link); requests.Scan(); fmt.Fprintln(link, "ok", strings.Fields(requests.Text())[0]) {
			_ = exec.Command(args[0]).Run()
		}
	case "lock":
		lockOnce(args[0])
	case "device":
		serveDevice(args[0])
	case "threads":
		hangWithThreads(args[0])
	case "dispatcher": // SUPERVISOR
		supervisor, _ := strconv.Atoi(args[0])
		fmt.Println(rig.DispatcherOf(supervisor))
	case "old-kernel": // COMMAND...
		execWithoutLockOnFault(args)
	case "spin": // in a second thread, while the main one sleeps
		go func() {
			for { //nolint:revive,staticcheck // spinning is the job
			}
		}()
		select {}
	}
	os.Exit(0)
}

// sample notes its thread's CPU and the time, every 2 ms for the given time.
func sample(name string, length time.Duration) {
	runtime.LockOSThread()
	log, _ := os.OpenFile("samples", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	for end := sys.Now().Add(length); ; time.Sleep(2 * time.Millisecond) {
		before := sys.Now()
		stat := statOf(fmt.Sprint("self/task/", syscall.Gettid()))
		if sys.Now().Sub(before) < 50*time.Millisecond { // or else it was stopped between the two
			fmt.Fprintln(log, name, os.Getenv("MCRT_PERIOD"), os.Getenv("MCRT_ATTEMPT"), stat[statCPU], int64(before))
		}
		if before >= end {
			return
		}
	}
}

// Fields of /proc/PID/stat, counted from the one after the name.
const statTimes, statCPU, statPriority = 11, 36, 37

func statOf(process string) []string {
	text, _ := os.ReadFile("/proc/" + process + "/stat")
	return strings.Fields(string(text[strings.LastIndexByte(string(text), ')')+1:]))
}

type sighting struct {
	period, attempt, cpu int
	at                   sys.Instant
}

// scene is a folder with a tree and its tasks' files.
type scene struct {
	*testing.T
	dir string
}

func newScene(t *testing.T) scene {
	rig.SideBySide(t)
	return makeScene(t)
}

// newSoleScene is for a test that needs a CPU to itself. It is not parallel, since it would keep one that is from running while it waits.
func newSoleScene(t *testing.T) scene {
	rig.Exclusive(t)
	return makeScene(t)
}

// makeScene alone is for a test that runs a daemon in this process, and so cannot be parallel.
func makeScene(t *testing.T) scene {
	rig.Share(t)
	dir, err := os.MkdirTemp("", "mcrt-test-")
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o777)) // for tasks of other users
	self, err := os.Executable()
	require.NoError(t, err)
	require.NoError(t, os.Symlink(self, filepath.Join(dir, "self")))
	return scene{t, dir}
}

// inBothClasses runs a test with real-time priority, if that can be had, and without. The class is a flag of run's.
func inBothClasses(t *testing.T, name string, stage func(*testing.T) scene, test func(s scene, class string)) {
	for _, priority := range []int{0, supervisor.DefaultPriority} {
		t.Run(strings.TrimSpace(fmt.Sprint(name, " at priority ", priority)), func(t *testing.T) {
			s := stage(t)
			if priority > 0 && probe.RealTime(priority) != nil {
				t.Skip("needs real-time priority")
			}
			test(s, fmt.Sprint("--priority=", priority))
		})
	}
}

func (s scene) path(name string) string  { return filepath.Join(s.dir, name) }
func (s scene) plan(text string) string  { return rig.Plan(s.T, s.dir, text) }
func (s scene) script(name, body string) { rig.Script(s.T, s.dir, name, body) }

// change makes a script another program, which a reload does not keep.
func (s scene) change(name string) {
	text, err := os.ReadFile(s.path(name))
	require.NoError(s, err)
	rig.Program(s, s.path(name+".new"), append(text, '\n'))
	require.NoError(s, os.Rename(s.path(name+".new"), s.path(name)))
}

// layOut is plan for a test that needs these very slices. Each job is checked at the end of its last.
func (s scene) layOut(text string, slices ...treefmt.Slice) string {
	system, err := spec.Parse("test.yaml", []byte(text))
	require.NoError(s, err)
	table := treefmt.Table{Slices: slices, Checks: make([]treefmt.Check, len(system.Jobs))}
	for _, slice := range slices {
		table.Checks[slice.Job] = treefmt.Check{Job: slice.Job, At: slice.End}
	}
	file, err := treefmt.Encode(system, "test", []treefmt.Table{table})
	require.NoError(s, err)
	require.NoError(s, os.WriteFile(s.path("test.tree"), file, 0o644))
	return s.path("test.tree")
}

// worker writes a shell worker, whose body has $id, $period, $attempt and $mode, and answers on descriptor 3.
func (s scene) worker(name, body string) {
	s.script(name, "echo ready 2 >&3\nwhile read -r id period attempt mode _ <&3; do\n"+body+"\ndone")
}

// lines is nil if the file is absent.
func (s scene) lines(name string) []string {
	text, err := os.ReadFile(s.path(name))
	if err != nil {
		return nil
	}
	return strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
}

// number is a file's first line.
func (s scene) number(name string) int {
	n, err := strconv.Atoi(s.lines(name)[0])
	require.NoError(s, err)
	return n
}

func (s scene) await(what string, done func() bool) {
	s.Helper()
	require.Eventually(s, done, 20*time.Second, 10*time.Millisecond, what)
}

func (s scene) sightings() map[string][]sighting {
	all := map[string][]sighting{}
	for _, line := range s.lines("samples") {
		var name string
		var one sighting
		_, err := fmt.Sscan(line, &name, &one.period, &one.attempt, &one.cpu, &one.at)
		require.NoError(s, err, line)
		all[name] = append(all[name], one)
	}
	return all
}

// cpus are two for a tree's cores, the higher first, and their flag.
func (s scene) cpus() ([]int, string) {
	allowed, err := sys.Affinity(0)
	require.NoError(s, err)
	if len(allowed) < 2 {
		s.Skip("needs two CPUs")
	}
	cpus := []int{allowed[len(allowed)-1], allowed[0]}
	return cpus, fmt.Sprintf("--cpus=%d,%d", cpus[0], cpus[1])
}

// survivors are the processes, dead ones apart, that work in the scene's folder, as every task's do.
func (s scene) survivors() (pids []int) {
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		if cwd, _ := os.Readlink("/proc/" + entry.Name() + "/cwd"); cwd == s.dir {
			if pid, err := strconv.Atoi(entry.Name()); err == nil {
				pids = append(pids, pid)
			}
		}
	}
	return pids
}

// asOrdinaryUser starts mcrt without privilege, be the test root or not.
func (s scene) asOrdinaryUser(args ...string) *rig.Process {
	binary, err := os.ReadFile(rig.Binary(s))
	require.NoError(s, err)
	rig.Program(s, s.path("mcrt"), binary)
	cmd := exec.Command("sh", append([]string{"-c", `ulimit -r 0; exec "$0" "$@"`, s.path("mcrt")}, args...)...)
	if os.Geteuid() == 0 {
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	}
	return rig.StartCommand(s, cmd)
}

// switches lists a period's as "fault:a".
func switches(line runtext.Line) []string {
	list := []string{}
	for _, s := range line.Switches {
		list = append(list, s.Kind.String()+":"+s.Task)
	}
	return list
}

func ms(n treefmt.Micros) treefmt.Micros { return n * 1000 }
