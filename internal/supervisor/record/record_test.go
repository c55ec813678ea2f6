package record_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/supervisor/record"
	"mcrt/internal/supervisor/record/mcap"
	"mcrt/internal/testkit/rig"
)

const golden = "testdata/v1.mcap"

// system has a value of each form. Its tasks note their acts. The task count crashes in period 3.
const system = `{period: 1200ms, cores: 1, faults: 1, inputs: [{name: gain, value: "2"}, {name: port, command: [sh, -c, 'printf "\\001\\377"; exec sleep 600']}], tasks: [
	{name: count, criticality: high, wcet: 300ms, reads: [gain], env: {STEP: 1}, worker: [./count], fallback: [./count, plain]},
	{name: pack, criticality: high, wcet: 300ms, after: [count], reads: [port], command: [./pack]},
	{name: quiet, criticality: low, wcet: 200ms, command: [sh, -c, 'echo quiet >>acts']}]}`

type scene struct {
	*testing.T
	dir, tree, file string
}

func newScene(t *testing.T, spec string) scene {
	rig.SideBySide(t)
	dir := t.TempDir()
	rig.Script(t, dir, "count", `echo ready 2 >&3
while read -r id period attempt _ <&3; do
	echo count $period.$attempt $1 >>acts
	[ $period.$attempt != 3.1 ] || exit 1
	echo $(($(cat "$MCRT_IN/count" 2>/dev/null || echo 0) + STEP * $(cat "$MCRT_IN/gain"))) >"$MCRT_OUT"; echo ok $id >&3
done`)
	rig.Script(t, dir, "pack", `echo pack >>acts
echo "{\"count\": $(cat "$MCRT_IN/count"), \"bytes\": [$(wc -c <"$MCRT_IN/port")], \"seen\": \"$(cksum <"$MCRT_AGES") $MCRT_DEADLINE $MCRT_MODE\"}" >"$MCRT_OUT"`)
	return scene{t, dir, rig.Plan(t, dir, spec), filepath.Join(dir, "flight.mcap")}
}

func (s scene) record(flags ...string) *rig.Process {
	return rig.Daemon(s, s.tree, append(flags, "--record", s.file)...)
}

func (s scene) replay(args ...string) (status int, text string) {
	cmd := exec.Command(rig.Binary(s), append([]string{"replay", s.file, "--task"}, args...)...)
	cmd.Dir = s.dir
	p := rig.StartCommand(s, cmd)
	return p.Wait(s), p.Stdout() + p.Stderr()
}

func (s scene) assertReplay(status int, text string, args ...string) {
	s.Helper()
	got, said := s.replay(args...)
	assert.Equal(s, status, got, said)
	assert.Contains(s, said, text)
}

func load(t testing.TB, path string) []byte {
	file, err := os.ReadFile(path)
	require.NoError(t, err)
	return file
}

// content is all that a file gives.
type content struct {
	values   []string
	attempts []record.Attempt
	periods  []record.Period
	system   *record.System
	flaws    []error
}

func read(file []byte) (c content, err error) {
	reader, err := record.NewReader(bytes.NewReader(file), int64(len(file)))
	for err == nil {
		var e record.Entry
		switch e, err = reader.Next(); {
		case e.Value != nil:
			again, _ := reader.Load(e.Value.Place)
			c.values = append(c.values, fmt.Sprintf("%s %s", e.Value.Name, again))
			if !bytes.Equal(again, e.Value.Bytes) {
				return c, errors.New("a value's place has other bytes")
			}
		case e.Attempt != nil:
			c.attempts = append(c.attempts, *e.Attempt)
		case e.Period != nil:
			c.periods = append(c.periods, *e.Period)
		case e.System != nil:
			c.system = e.System
		case e.Flaw != nil:
			c.flaws = append(c.flaws, e.Flaw)
		}
	}
	if errors.Is(err, io.EOF) {
		return c, nil
	}
	return c, err
}

func (s scene) content() content {
	c, err := read(load(s, s.file))
	require.NoError(s, err)
	return c
}

func TestAFlightIsReplayedWithItsFaultsAndNothingElseRuns(t *testing.T) {
	s := newScene(t, system)
	require.Zero(t, s.record("--periods=5", "--inject=fault:pack@2").Wait(t))
	acts := filepath.Join(s.dir, "acts")
	require.NoError(t, os.Remove(acts))
	s.assertReplay(0, "period 3, job 1, attempt 1 failed in the recording, and fails again", "count")
	assert.Equal(t, "count 1.1\ncount 2.1\ncount 3.1\ncount 3.2 plain\ncount 4.1\ncount 5.1\n", string(load(t, acts)))
	s.assertReplay(0, "pack: 5 jobs in periods 1 to 5 gave the recorded output", "pack")
	s.assertReplay(0, "pack: 2 jobs in periods 2 to 3", "pack", "--from=2", "--to=3")

	rig.Script(t, s.dir, "wrong", `./pack; [ $MCRT_PERIOD -lt 4 ] || sed -i 's/count": /&-/' "$MCRT_OUT"`)
	s.assertReplay(1, "pack: period 4, job 1, attempt 1 differs:\n  at byte 10, in line 1\n  recorded: \"{\\\"count\\\": 8,", "pack", "--", "./wrong")
	s.assertReplay(1, "period 1, job 1, attempt 1 differs: it passed in the recording, and now the task failed", "pack", "--", "false")
	s.assertReplay(1, "now:      no output", "pack", "--", "true")
	s.assertReplay(2, "a gap: the recording ends with period 5", "pack", "--to=6")
	require.NoError(t, os.Remove(acts))
	s.assertReplay(0, "0 jobs in periods 3 to 3 gave the recorded output; 1 attempt failed again; 1 attempt left out", "count", "--from=3", "--to=3", "--", "./count", "own")
	s.assertReplay(0, "1 job in periods 1 to 5", "count", "--fallback", "--", "./count", "other")
	s.assertReplay(2, "nothing has run", "count", "--fallback", "--to=2", "--", "./count")
	assert.Equal(t, "count 3.1 own\ncount 3.2 other\n", string(load(t, acts)))
	rig.Script(t, s.dir, "restarted", `echo ready 2 >&3; read -r _ <&3; exec ./count`) // as by a second run in gdb
	s.assertReplay(0, "2 jobs in periods 1 to 2", "count", "--to=2", "--", "./restarted")
	s.assertReplay(2, `it has count, pack, quiet`, "nothing")
	s.assertReplay(2, "no whole attempt of task pack in those periods", "pack", "--from=9")
	s.assertReplay(2, "not found", "pack", "--", "./absent")
}

func TestTheManualGoesFromARecordingToABreakpoint(t *testing.T) {
	block := func(language string) string {
		_, rest, _ := strings.Cut(string(load(t, "../../../docs/debug.md")), "```"+language+"\n")
		text, _, _ := strings.Cut(rest, "```")
		return text
	}
	for _, serve := range []string{"serve(", "serve_mapped("} {
		t.Run(serve, func(t *testing.T) {
			s := newScene(t, block("yaml"))
			write := func(name, text string) {
				require.NoError(t, os.WriteFile(filepath.Join(s.dir, name), []byte(text), 0o644))
			}
			program := strings.Replace(block("python"), "serve(", serve, 1)
			write("mcrt_worker.py", string(load(t, "../../../worker/mcrt_worker.py")))
			write("level.py", program)
			require.Equal(t, 1, s.record("--periods=5", "--virtual-time").Wait(t))

			cmd := exec.Command(rig.Binary(t), "replay", s.file, "--task=level", "--from=5", "--to=5", "--", "python3", "-m", "pdb", "level.py")
			cmd.Dir, cmd.Stdin = s.dir, strings.NewReader("break 6\ncontinue\np level\nimport time; time.sleep(0.2)\ncontinue\nquit\n")
			p := rig.StartCommand(t, cmd)
			assert.Zero(t, p.Wait(t))
			assert.Contains(t, p.Stdout(), "(Pdb) 0\n")

			write("level.py", strings.Replace(program, "// level", "// max(level, 1)", 1))
			s.assertReplay(0, "period 5, job 1, attempt 1 failed in the recording, and passes now", "level")
		})
	}
}

func TestAnAttemptThatHungIsRunOnlyOnRequest(t *testing.T) {
	s := newScene(t, `{period: 1s, cores: 1, faults: 1, tasks: [{name: a, criticality: high, wcet: 300ms, command: [sh, -c, '[ $MCRT_ATTEMPT = 2 ] || sleep 600']}]}`)
	require.Zero(t, s.record("--periods=1").Wait(t))
	s.assertReplay(0, "attempt 1 was unfinished when it was ended, and is left out", "a")
	s.assertReplay(0, "ran 1\nran 2\n", "a", "--unfinished", "--", "sh", "-c", "echo ran $MCRT_ATTEMPT")
}

func TestAKilledDaemonLeavesAllButItsLastMomentAndTheNextKeepsThat(t *testing.T) {
	s := newScene(t, system)
	daemon := s.record()
	daemon.WaitFor(t, `"period":5,`)
	daemon.Signal(syscall.SIGKILL)
	daemon.Wait(t)
	killed := load(t, s.file)
	assert.GreaterOrEqual(t, len(s.content().periods), 4)
	s.assertReplay(0, "the recording lacks its last moment", "count")

	require.NoError(t, os.Rename(filepath.Join(s.dir, "pack"), filepath.Join(s.dir, "gone")))
	assert.Equal(t, 2, s.record().Wait(t))
	require.NoError(t, os.Rename(filepath.Join(s.dir, "gone"), filepath.Join(s.dir, "pack")))
	assert.Zero(t, s.record("--periods=1").Wait(t))
	assert.Equal(t, killed, load(t, s.file+".previous"))

	s.file = s.tree
	refused := s.record()
	assert.Equal(t, 2, refused.Wait(t))
	assert.Contains(t, refused.Stderr(), "exists and is not a recording")
}

func TestAReloadIsNoGapAndATaskCanBeLeftOut(t *testing.T) {
	s := newScene(t, system)
	daemon := s.record("--record-skip=port,quiet")
	daemon.WaitFor(t, `"period":1,`)
	rig.Plan(t, s.dir, strings.Replace(system, "STEP: 1", "STEP: 100", 1))
	daemon.Signal(syscall.SIGHUP)
	daemon.WaitFor(t, "reloaded")
	daemon.WaitFor(t, fmt.Sprintf(`"period":%d,`, strings.Count(daemon.Stdout(), "\n")+2))
	daemon.Signal(syscall.SIGTERM)
	daemon.Wait(t)
	c := s.content()
	assert.Equal(t, []string{"STEP=100"}, c.system.Tasks[0].Env)
	assert.False(t, slices.ContainsFunc(c.values, func(v string) bool { return strings.HasPrefix(v, "port") }))
	s.assertReplay(0, "gave the recorded output", "count")
	s.assertReplay(2, "task pack gets the values of port, which was left out", "pack")
	s.assertReplay(2, "quiet was left out", "quiet")
}

func TestARecordingIsNoMoreReadableThanItsTree(t *testing.T) {
	s := newScene(t, system)
	for _, c := range []struct{ tree, folder, want os.FileMode }{{0o644, 0o755, 0o644}, {0o640, 0o755, 0o600}, {0o644, 0o700, 0o600}} {
		require.NoError(t, errors.Join(os.Chmod(s.tree, c.tree), os.Chmod(s.dir, 0o755), os.Chmod(filepath.Dir(s.dir), c.folder)))
		require.Zero(t, s.record("--periods=1", "--virtual-time").Wait(t))
		info, err := os.Stat(s.file)
		require.NoError(t, err)
		assert.Equal(t, c.want, info.Mode())
	}
}

// frames has a slow task, whose one value must be in every file that the fast one's attempts are in.
const frames = `{cores: 1, tasks: [
	{name: slow, criticality: high, period: 5s, deadline: 100ms, wcet: 1ms, command: [sh, -c, 'echo $MCRT_PERIOD >"$MCRT_OUT"']},
	{name: frame, criticality: high, period: 100ms, wcet: 1ms, reads: [slow], command: [sh, -c, '(echo $MCRT_JOB; cat "$MCRT_IN/slow"; head -c 50000 /dev/zero) >"$MCRT_OUT" 2>&-']}]}`

func TestARecordingStaysUnderItsSizeAndKeepsTheNewest(t *testing.T) {
	s := newScene(t, frames)
	daemon := s.record("--periods=3", "--virtual-time", "--record-size=1MiB")
	require.Zero(t, daemon.Wait(t))
	assert.Contains(t, daemon.Stdout(), `"lost_records":0`)
	assert.InDelta(t, 700<<10, len(load(t, s.file)), 324<<10)
	c := s.content()
	last := c.attempts[len(c.attempts)-1]
	assert.Equal(t, [2]int{3, 50}, [2]int{int(last.Period), last.Job})
	assert.Empty(t, c.flaws)
	assert.NoFileExists(t, s.file+".next")
	s.assertReplay(0, "in periods 3 to 3 gave the recorded output", "frame")
	s.assertReplay(2, "a gap: the recording lacks the attempts of frame before period 3", "frame", "--from=1")
}

func TestAFlightIsFlownAgainWithTheSpecsFirstValueOrWithThatOfItsFirstJob(t *testing.T) {
	const spec = `{period: 100ms, cores: 1, inputs: [{name: gain, value: FIRST}], tasks: [{name: a, criticality: high, wcet: 1ms, reads: [gain],
		command: [sh, -c, 'cat "$MCRT_IN/gain" >gain; head -c 50000 /dev/zero >"$MCRT_OUT"']}]}`
	s := newScene(t, spec)
	for periods, want := range map[string]string{"2": "new", "40": "old"} { // of which the second is shed
		rig.Plan(t, s.dir, strings.Replace(spec, "FIRST", "old", 1))
		require.Zero(t, s.record("--virtual-time", "--record-size=1MiB", "--periods", periods).Wait(t))
		rig.Plan(t, s.dir, strings.Replace(spec, "FIRST", "new", 1))
		require.Zero(t, rig.Run(t, s.tree, "--virtual-time", "--periods=2", "--inputs-from", s.file).Code)
		assert.Equal(t, want, string(load(t, filepath.Join(s.dir, "gain"))))
	}
}

func TestAFullDiskCostsRecordsAndNoPeriod(t *testing.T) {
	s := newScene(t, frames)
	small := filepath.Join(s.dir, "small")
	daemon := rig.InSmallFolder(t, small, s.tree, "--data-dir=/dev/shm", "--virtual-time", "--periods=5", "--record", filepath.Join(small, "flight.mcap"))
	r := daemon.Result(t)
	assert.Equal(t, 0, r.Code)
	assert.EqualValues(t, 5, r.Summary.Periods)
	assert.Contains(t, r.Stderr, "error: the recording is losing records")
	assert.Regexp(t, `"lost_records":[1-9].*"record_error":".*no space left`, daemon.Stdout())
}

// A stopped supervisor falls behind by more than the slots hold, and then by more than the ring of events does.
func TestWhatWasWrittenOverIsAGapAndNeverAWrongValue(t *testing.T) {
	s := newScene(t, `{period: 40ms, cores: 1, tasks: [{name: a, criticality: low, wcet: 40ms, worker: [./a]}]}`)
	rig.Script(t, s.dir, "a", `echo ready 2 >&3; while read -r id period _ <&3; do echo $period >"$MCRT_OUT"; echo $period >>acts; echo ok $id >&3; done`)
	daemon := s.record()
	daemon.WaitFor(t, `"period":5,`)
	thaw, acts := rig.Freeze(t, daemon.PID), func() int { return bytes.Count(load(t, filepath.Join(s.dir, "acts")), []byte("\n")) }
	before := acts()
	assert.Eventually(t, func() bool { return acts() > before+20 }, time.Minute, 10*time.Millisecond)
	thaw()
	daemon.WaitFor(t, fmt.Sprintf(`"period":%d,`, acts()+10))
	daemon.Signal(syscall.SIGTERM)
	daemon.Wait(t)
	assert.Regexp(t, `"lost_records":[1-9]`, daemon.Stdout())
	s.assertReplay(2, "lacks the value of a", "a")
}

func TestFormatOneOpensWhole(t *testing.T) {
	c, err := read(load(t, golden))
	require.NoError(t, err)
	assert.Empty(t, c.flaws)
	assert.Equal(t, record.Task{Name: "count", Worker: []string{"./count"}, Fallback: []string{"./count", "plain"}, Env: []string{"STEP=1"}, Given: []string{"count", "gain"}}, c.system.Tasks[0])
	assert.Subset(t, c.values, []string{"gain 2", "port \x01\xff", "count 2\n", "count 10\n"})
	assert.Len(t, c.periods, 5)

	s := newScene(t, system)
	s.file, _ = filepath.Abs(golden)
	for _, task := range []string{"count", "pack"} {
		s.assertReplay(0, task+": 5 jobs in periods 1 to 5", task, "--dir", s.dir)
	}
}

func TestACutOrDamagedRecordingGivesWhatIsWholeAndSaysSo(t *testing.T) {
	file := load(t, golden)
	whole, err := read(file)
	require.NoError(t, err)
	check := func(damaged []byte, at int) {
		c, err := read(damaged)
		if err != nil {
			require.Less(t, at, len(file)/3, "only the start is needed: %v", err)
			return
		}
		require.Subset(t, whole.values, c.values, "at byte %d", at)
		if len(c.flaws) == 0 {
			require.Equal(t, whole, c, "at byte %d", at)
		} else if len(damaged) == len(file) {
			require.ErrorAs(t, c.flaws[0], new(mcap.Damage), "at byte %d", at)
		}
	}
	for at := 0; at < len(file); at += 7 {
		flipped := slices.Clone(file)
		flipped[at] ^= 1 << (at % 8)
		check(file[:at], at)
		check(flipped, at)
	}

	s := newScene(t, system)
	file[bytes.Index(file, []byte(`"task":"pack","period":3`))]++
	require.NoError(t, os.WriteFile(s.file, file, 0o600))
	s.assertReplay(2, "a gap: attempts of pack are missing between periods 2 and 4", "pack", "--dir", s.dir)
	s.assertReplay(0, "pack: 1 job in periods 5 to 5", "pack", "--dir", s.dir, "--from=5")
	playback := rig.Daemon(t, s.tree, "--virtual-time", "--inputs-from", s.file)
	assert.Equal(t, 2, playback.Wait(t))
	assert.Contains(t, playback.Stderr(), "it is damaged at byte")
}

func FuzzRead(f *testing.F) {
	file := load(f, golden)
	f.Add(file)
	f.Add(file[:len(file)/2])
	f.Fuzz(func(t *testing.T, file []byte) {
		if c, err := read(file); err == nil {
			assert.NotNil(t, c.system)
		} else {
			assert.NotContains(t, err.Error(), "other bytes")
		}
	})
}

// The reader of MCAP's own makers checks every checksum, and goes by the indexes.
func TestMCAPsOwnReaderTakesARecording(t *testing.T) {
	modules, err := filepath.Abs("../../../build/tools/mcap/node_modules")
	require.NoError(t, err)
	if _, err := os.Stat(modules); err != nil {
		t.Skip("needs 'make mcap-reader'")
	}
	s := newScene(t, system)
	require.Zero(t, s.record("--periods=3").Wait(t))
	node := exec.Command("node", "testdata/read.js", s.file)
	node.Env = append(os.Environ(), "NODE_PATH="+modules)
	out, err := node.CombinedOutput()
	require.NoError(t, err, "%s", out)
	for _, want := range []string{
		`count json jsonschema 3 {"value":6} {"type":"object","properties":{"value":{"type":"number"}}}`,
		`"bytes":{"type":"array","items":{"type":"number"}},"count":{"type":"number"}`,
		"port application/octet-stream  1 01ff", "quiet application/octet-stream  0", "/mcrt/periods json jsonschema 3 ",
	} {
		assert.Contains(t, string(out), want)
	}
}
