package supervisor_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/testkit/rig"
	"mcrt/treefmt"
)

func TestAnHCAttemptThatHangsOrCrashesIsAFault(t *testing.T) {
	t.Parallel()
	const hang, crash = `trap '' TERM INT HUP; sleep 600 & sleep 600`, `kill -SEGV $$`
	for name, c := range map[string]struct{ key, body, logged string }{
		"command hangs":    {"command", hang, "no budget left"},
		"command crashes":  {"command", crash, "signal 11"},
		"command exits":    {"command", "exit 3", "status 3"},
		"worker hangs":     {"worker", hang, "no budget left"},
		"worker crashes":   {"worker", "sleep 600 & " + crash, "its process died"},
		"worker babbles":   {"worker", "echo what >&3; continue", `neither "ok ID" nor "fault ID"`},
		"output is a link": {"command", "ln -s /dev/null $MCRT_OUT; exit", "not a regular file"},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			if c.key == "worker" {
				s.worker("task", "if [ $attempt -le 2 ]; then "+c.body+"; fi; echo $attempt >passed; echo ok $id >&3")
			} else {
				s.script("task", "if [ $MCRT_ATTEMPT -le 2 ]; then "+c.body+"; fi; echo $MCRT_ATTEMPT >passed")
			}
			r := rig.Run(t, s.plan("period: 3s\ncores: 1\nfaults: 2\ntasks: [{name: a, criticality: high, wcet: 300ms, "+c.key+": [./task]}]"), "--periods=1")
			assert.Equal(t, 0, r.Code)
			assert.Equal(t, []string{"fault:a", "fault:a"}, switches(r.Periods[0]))
			assert.EqualValues(t, 2, r.Summary.Faults)
			assert.Equal(t, []string{"3"}, s.lines("passed"))
			assert.Contains(t, r.Stderr, c.logged)
			assert.Empty(t, s.survivors())
		})
	}
}

func TestAnUnfinishedLCAttemptIsDroppedAndUsesNoFault(t *testing.T) {
	s := newScene(t)
	s.script("flaky", "[ $MCRT_ATTEMPT = 2 ]")
	r := rig.Run(t, s.plan(`
period: 3s
cores: 1
faults: 1
tasks:
  - {name: hang, criticality: low, wcet: 100ms, deadline: 300ms, command: [sleep, "600"]}
  - {name: heir, criticality: low, wcet: 100ms, after: [hang], command: [touch, ran]}
  - {name: flaky, criticality: high, wcet: 300ms, release: 300ms, command: [./flaky]}
`), "--periods=1")
	assert.Equal(t, 0, r.Code)
	assert.Equal(t, []string{"hang", "heir"}, r.Periods[0].Dropped)
	assert.Equal(t, []string{"fault:flaky"}, switches(r.Periods[0]))
	assert.EqualValues(t, 1, r.Summary.LCOverruns)
	assert.Contains(t, r.Stderr, "hang: unfinished at its check; killed and dropped")
	assert.NoFileExists(t, s.path("ran"))
}

func TestOneFaultTooManyFailsThatJobAloneAndTheNextPeriodStartsAfresh(t *testing.T) {
	s := newScene(t)
	s.script("bad", `[ $MCRT_PERIOD = 2 ]`)
	s.script("note", `echo $MCRT_PERIOD $MCRT_MODE >>$MCRT_TASK.ran`)
	r := rig.Run(t, s.plan(`
period: 1800ms
cores: 1
faults: 1
tasks:
  - {name: bad, criticality: high, wcet: 250ms, wcet_high: 300ms, command: [./bad]}
  - {name: heir, criticality: high, wcet: 250ms, after: [bad], command: [./note]}
  - {name: other, criticality: high, wcet: 250ms, release: 700ms, command: [./note]}
`), "--periods=2", "--inject=overrun:bad@1")
	assert.Equal(t, 1, r.Code)
	assert.Equal(t, []string{"bad", "heir"}, r.Periods[0].Failed)
	assert.Empty(t, r.Periods[1].Failed)
	assert.EqualValues(t, 2, r.Summary.HCMisses)
	assert.Zero(t, r.Summary.HCMissesLate)
	assert.Equal(t, []string{"2 lo"}, s.lines("heir.ran"))
	assert.Len(t, s.lines("other.ran"), 2)
	assert.Contains(t, r.Stderr, "HC job heir missed")
}

func TestAnLCTaskThatKeepsFaultingIsQuarantined(t *testing.T) {
	s := newScene(t)
	s.worker("bad", `echo $period.$attempt >>ran; echo fault $id >&3`)
	r := rig.Run(t, s.plan("period: 500ms\ncores: 1\nfaults: 1\ntasks: [{name: bad, criticality: low, wcet: 200ms, worker: [./bad]}]"), "--periods=9")
	assert.Equal(t, 0, r.Code)
	assert.Equal(t, []string{"1.1", "1.2", "2.1", "2.2", "3.1", "3.2", "8.1"}, s.lines("ran"))
	assert.Empty(t, r.Periods[7].Switches, "on probation it uses no fault")
	assert.EqualValues(t, 2, r.Summary.Quarantines)
	assert.Contains(t, r.Stderr, "quarantined for 4 periods")
	assert.Contains(t, r.Stderr, "quarantined for 8 periods")
}

// staller writes a worker that stops the dispatcher when a condition holds.
func (s scene) staller(name, condition string) {
	s.script(name, `dispatcher=$(./self task dispatcher $PPID); echo ready 2 >&3
while read -r id period attempt _ <&3; do [ `+condition+` ] && kill -STOP $dispatcher; echo ok $id >&3; done`)
}

func (s scene) endStall(p *rig.Process, after time.Duration) {
	var dispatcher int
	s.await("the stall", func() bool {
		dispatcher = rig.DispatcherOf(p.PID)
		return dispatcher != 0 && statOf(fmt.Sprint(dispatcher))[0] == "T"
	})
	time.Sleep(after)
	require.NoError(s, syscall.Kill(dispatcher, syscall.SIGCONT))
}

func TestAStallIsLatenessAndNotAnOverrun(t *testing.T) {
	s := newScene(t)
	s.staller("a", "$period = 1")
	s.script("b", `sleep 0.02; exec ./self task sample b 0s`)
	p := rig.Daemon(t, s.plan(`
period: 800ms
cores: 1
tasks:
  - {name: a, criticality: high, wcet: 200ms, worker: [./a]}
  - {name: b, criticality: high, wcet: 400ms, wcet_high: 500ms, after: [a], command: [./b]}
`), "--periods=3")
	s.endStall(p, 2200*time.Millisecond)
	r := p.Result(t)

	assert.Equal(t, 1, r.Code)
	assert.Zero(t, r.Summary.Overruns+r.Summary.Faults)
	assert.Equal(t, r.Summary.HCMisses, r.Summary.HCMissesLate)
	assert.Greater(t, r.Periods[0].LateUS, int64(1.5e6))
	assert.GreaterOrEqual(t, r.Periods[1].Skipped, uint64(2))
	assert.Equal(t, r.Periods[1].Skipped+r.Periods[2].Skipped, r.Summary.SkippedPeriods)
	seen := s.sightings()["b"]
	require.Len(t, seen, 3)
	assert.Greater(t, seen[2].at.Sub(seen[0].at), 600*time.Millisecond, "no burst")
	assert.Contains(t, r.Stderr, "were skipped")
}

func TestAStallDoesNotShortenARecovery(t *testing.T) {
	s := newScene(t)
	s.staller("a", "$attempt = 1")
	p := rig.Daemon(t, s.plan("period: 1s\ncores: 1\nfaults: 1\nrecovery: 300ms\ntasks: [{name: a, criticality: high, wcet: 300ms, worker: [./a]}]"),
		"--periods=1", "--inject=fault:a")
	s.endStall(p, time.Second)
	period := p.Result(t).Periods[0]
	require.Len(t, period.Slices, 2)
	assert.GreaterOrEqual(t, int(period.Slices[1].Start-period.Switches[0].At), 300_000)
}

func TestAStallLeavesARetryItsTimeToGetAProcess(t *testing.T) {
	s := newScene(t)
	s.script("a", `dispatcher=$(./self task dispatcher $PPID); echo ready 2 >&3
read -r id _ attempt _ <&3; [ $attempt = 1 ] && kill -STOP $dispatcher && exit 1; echo ok $id >&3; read -r _ <&3`)
	p := rig.Daemon(t, s.plan("period: 5s\ncores: 1\nfaults: 1\ntasks: [{name: a, criticality: high, wcet: 1s, spares: 0, worker: [./a]}]"), "--periods=1")
	s.endStall(p, 2200*time.Millisecond) // past the retry's whole slice
	r := p.Result(t)
	assert.Equal(t, 0, r.Code)
	assert.EqualValues(t, 1, r.Summary.Faults)
}

func TestATaskThatFloodsAndForksHarmsNoOther(t *testing.T) {
	s := newScene(t)
	s.script("pest", `trap '' TERM; for i in 1 2 3 4 5; do setsid sleep 600 & done; exec yes flood`)
	s.script("good", `echo fine >&2; sleep 600 &`)
	p := rig.Daemon(t, s.plan(`
period: 1s
cores: 1
tasks:
  - {name: pest, criticality: low, wcet: 300ms, deadline: 300ms, command: [./pest]}
  - {name: good, criticality: high, wcet: 400ms, release: 300ms, command: [./good]}
`), "--periods=3")
	p.WaitFor(t, `"period":2`)
	s.await("leftovers to be gone", func() bool { return len(s.survivors()) == 4 }) // a runner and a spare each
	r := p.Result(t)
	assert.Equal(t, 0, r.Code)
	assert.Zero(t, r.Summary.Faults)
	assert.Equal(t, 3, strings.Count(r.Stderr, "[good] fine\n"))
	assert.Contains(t, r.Stderr, "[pest] flood\n")
	assert.Contains(t, r.Stderr, "task pest wrote over")
	assert.Less(t, strings.Count(r.Stderr, "\n"), 2000)
	assert.Empty(t, s.survivors())
}

func TestACheckerSignalMarksTheAttemptOnItsCore(t *testing.T) {
	s := newScene(t)
	s.worker("a", `[ $attempt = 1 ] && kill -40 $PPID; echo ok $id >&3`)
	p := rig.Daemon(t, s.plan("period: 1h\ncores: 1\nfaults: 1\ntasks: [{name: a, criticality: high, wcet: 300ms, deadline: 1s, worker: [./a]}]"))
	p.WaitFor(t, `"period":1`)
	p.Signal(40)
	p.WaitFor(t, "core 0 is too late")
	p.Signal(55)
	p.WaitFor(t, "core 15 is too late")
	p.Signal(syscall.SIGINT)
	r := p.Result(t)
	assert.Equal(t, []string{"fault:a"}, switches(r.Periods[0]))
	assert.EqualValues(t, 2, r.Summary.MarksTooLate)
}

func TestAWorkerKilledBetweenJobsCostsNoFault(t *testing.T) {
	s := newScene(t)
	s.worker("a", `echo $$ >>pids; echo ok $id >&3`)
	p := rig.Daemon(t, s.plan("period: 1200ms\ncores: 1\ntasks: [{name: a, criticality: high, wcet: 300ms, worker: [./a]}]"), "--periods=2")
	p.WaitFor(t, `"period":1`)
	var pid int
	_, err := fmt.Sscan(s.lines("pids")[0], &pid)
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGKILL))
	r := p.Result(t)
	assert.Equal(t, 0, r.Code)
	assert.NotEqual(t, s.lines("pids")[0], s.lines("pids")[1])
	assert.Contains(t, r.Stderr, "signal 9")
}

func TestAWorkerThatCannotRunTwiceGoesWithoutASpare(t *testing.T) {
	s := newScene(t)
	s.script("a", `mkdir only || exit
echo ready 2 >&3
while read -r id period attempt mode _ <&3; do [ $period = 2 ] && rmdir only && exit; [ $period -gt 2 ] && touch ran; echo ok $id >&3; done`)
	p := rig.Daemon(t, s.plan("period: 400ms\ncores: 1\ntasks: [{name: a, criticality: low, wcet: 300ms, worker: [./a]}]"))
	p.WaitFor(t, "task a is short of a spare")
	s.await("the worker to come back", func() bool { return s.lines("ran") != nil })
}

func TestAnAttemptThatIsWokenOutsideItsSliceIsCounted(t *testing.T) {
	s := newScene(t)
	s.script("spin", `echo $$ >pid; while :; do :; done`)
	p := rig.Daemon(t, s.layOut(`
period: 3s
cores: 1
tasks:
  - {name: spin, criticality: low, wcet: 600ms, command: [./spin]}
  - {name: gap, criticality: high, wcet: 1s, command: [touch, stopped]}`,
		treefmt.Slice{Job: 0, Start: 0, End: ms(300)},
		treefmt.Slice{Job: 1, Start: ms(300), End: ms(1300)},
		treefmt.Slice{Job: 0, Start: ms(1300), End: ms(1600)},
	), "--periods=1")
	s.await("the gap", func() bool { return s.lines("stopped") != nil })
	var pid int
	_, err := fmt.Sscan(s.lines("pid")[0], &pid)
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGCONT))
	r := p.Result(t)
	assert.EqualValues(t, 1, r.Summary.RanOn)
	assert.Contains(t, r.Stderr, "spin ran on")
}
