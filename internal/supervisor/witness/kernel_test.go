package witness

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
)

// switchFormat lays sched_switch out as a kernel would, given the size of the fields that all
// events share and of a long.
func switchFormat(common, long int) string {
	text := "name: sched_switch\nID: 301\nformat:\n"
	for _, f := range []struct {
		declaration string
		size        int
	}{
		{"char prev_comm[16]", 16}, {"pid_t prev_pid", 4}, {"int prev_prio", 4}, {"long prev_state", long},
		{"char next_comm[TASK_COMM_LEN]", 16}, {"pid_t next_pid", 4},
	} {
		text += fmt.Sprintf("\tfield:%s;\toffset:%d;\tsize:%d;\tsigned:0;\n", f.declaration, common, f.size)
		common += f.size
	}
	return text
}

func TestProgramReadsWhereTheKernelSays(t *testing.T) {
	for name, c := range map[string]struct {
		format  string
		nextPID int16
		loads   int
	}{
		"64 bits":            {switchFormat(8, 8), 56, 9},
		"32 bits":            {switchFormat(8, 4), 52, 9},
		"32 bits, real-time": {switchFormat(12, 4), 56, 9},
		"misaligned":         {switchFormat(9, 4), 53, 36},
	} {
		layout, err := parseFormat(c.format)
		require.NoError(t, err)
		assert.EqualValues(t, 301, layout.id)
		program, err := tracepoints[len(tracepoints)-1].assemble(layout, 3, 4)
		require.NoError(t, err)
		var offsets []int16
		for _, in := range program {
			if in.OpCode.Class() == asm.LdXClass && in.Src == event {
				offsets = append(offsets, in.Offset)
			}
		}
		require.Len(t, offsets, c.loads, name)
		assert.Equal(t, c.nextPID, offsets[0], name)
	}
}

func TestUnknownLayoutIsRefused(t *testing.T) {
	_, err := parseFormat("name: sched_switch\n")
	assert.ErrorContains(t, err, "no ID")
	layout, err := parseFormat("ID: 1\n\tfield:__data_loc char[] prev_comm;\toffset:8;\tsize:4;\n\tfield:pid_t next_pid;\toffset:12;\tsize:4;\n")
	require.NoError(t, err)
	_, err = tracepoints[len(tracepoints)-1].assemble(layout, 3, 4)
	assert.ErrorContains(t, err, "no field prev_comm of 16 bytes")
}

func FuzzParseFormat(f *testing.F) {
	f.Add(switchFormat(8, 4))
	f.Fuzz(func(t *testing.T, text string) {
		layout, _ := parseFormat(text)
		for _, found := range layout.fields {
			assert.True(t, found.offset >= 0 && found.size >= 0)
		}
	})
}

func TestExplainSaysWhatIsMissing(t *testing.T) {
	for cause, want := range map[error]string{
		syscall.ENOSYS:     "this kernel lacks bpf() (CONFIG_BPF_SYSCALL)",
		syscall.EPERM:      "not permitted to use bpf(); " + remedyFor(os.Geteuid() == 0, sys.IsAdministrator()),
		errors.New("oops"): "cannot use bpf() (CONFIG_BPF_SYSCALL): map: oops",
	} {
		assert.ErrorContains(t, explain(fmt.Errorf("map: %w", cause), "bpf()", "CONFIG_BPF_SYSCALL"), want)
	}
}

func TestARemedyNamesOnlyWhatIsLacking(t *testing.T) {
	assert.Equal(t, "run as root", remedyFor(false, false))
	assert.Contains(t, remedyFor(true, false), "CAP_SYS_ADMIN")
	assert.NotContains(t, remedyFor(true, false), "root")
	assert.NotRegexp(t, "root|CAP_", remedyFor(true, true))
}

func needKernel(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a kernel")
	}
	if err := Probe(); err != nil {
		if _, rejected := errors.AsType[*ebpf.VerifierError](err); rejected {
			t.Fatal(err)
		}
		t.Skip(err)
	}
}

func TestKernelCountsWhatDidNotFit(t *testing.T) {
	needKernel(t)
	k, err := attach(os.Getpagesize()) // 56 records a CPU
	require.NoError(t, err)
	const sleeps = 2000
	sleep := func(times int) {
		for range times {
			_ = syscall.Nanosleep(&syscall.Timespec{Nsec: 50_000}, nil)
		}
	}
	counts := map[kind]int64{}
	count := func(r record) { counts[r.kind]++ }
	sleep(sleeps)
	require.NoError(t, k.read(time.Now(), count))
	sleep(sleeps)
	k.detach()
	require.NoError(t, k.read(time.Now(), count))
	lost, err := k.close()
	require.NoError(t, err)
	assert.Positive(t, lost)
	assert.Positive(t, counts[gap])
	assert.GreaterOrEqual(t, lost+counts[switched], int64(2*sleeps), "each sleep leaves a CPU")
}

// With this argument the test binary calls exec from a second thread, since init holds the first.
const execFromThread = "exec-from-thread"

func init() {
	if len(os.Args) == 2 && os.Args[1] == execFromThread {
		failed := make(chan error)
		go func() { failed <- syscall.Exec("/bin/true", []string{"true"}, nil) }()
		panic(<-failed)
	}
}

func TestKernelNamesTheThreadThatCalledExec(t *testing.T) {
	needKernel(t)
	k, err := attach(bufferSize)
	require.NoError(t, err)
	defer func() { _, _ = k.close() }()
	child := exec.Command("/proc/self/exe", execFromThread)
	require.NoError(t, child.Run())
	k.detach()
	process := pid(child.Process.Pid)
	made := map[kind][]pid{}
	require.NoError(t, k.read(time.Now(), func(r record) {
		if r.process == process && r.other != process {
			made[r.kind] = append(made[r.kind], r.other)
		}
	}))
	require.Len(t, made[execed], 1)
	assert.Contains(t, made[forked], made[execed][0])
}
