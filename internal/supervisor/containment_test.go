package supervisor_test

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/probe"
	"mcrt/internal/keeper"
	"mcrt/internal/supervisor"
	"mcrt/internal/testkit/rig"
	"mcrt/treefmt"
)

func TestAnLCTasksThreadsTakeNothingFromTheNextHCJob(t *testing.T) {
	inBothClasses(t, "", newSoleScene, func(s scene, class string) {
		s.worker("hc", `echo ok $id >&3`)
		r := rig.Run(s, s.plan(`
period: 700ms
cores: 1
overhead: 200us
tasks:
  - {name: lc, criticality: low, wcet: 200ms, deadline: 201ms, worker: [./self, task, threads, "1000"]}
  - {name: hc, criticality: high, wcet: 200ms, release: 200200us, deadline: 401ms, worker: [./hc]}`), "--periods=5", class)
		assert.Equal(s, 0, r.Code)
		assert.Positive(s, r.Summary.LCOverruns)
		// To signal each thread takes some tens of milliseconds. The best period is the one that the host has left alone.
		late := int64(1e6)
		for _, p := range r.Periods {
			if len(p.Slices) == 2 {
				late = min(late, int64(p.Slices[1].Start)-200_200)
			}
		}
		assert.Less(s, late, int64(10_000))
	})
}

func TestATaskWithTooManyThreadsIsKilled(t *testing.T) {
	inBothClasses(t, "", newSoleScene, func(s scene, class string) {
		p := rig.Daemon(s, s.plan("period: 20s\ncores: 1\ntasks: [{name: lc, criticality: low, wcet: 20s, command: [./self, task, threads, '1100']}]"), class)
		p.WaitFor(s, "task lc had over 1024 threads")
	})
}

func TestATaskWithTooManyProcessesEndsWithAllOfThem(t *testing.T) {
	inBothClasses(t, "", newSoleScene, func(s scene, class string) {
		s.worker("lc", `echo $$ >pid; for i in $(seq 1100); do sleep 600 & done; wait`)
		p := rig.Daemon(s, s.plan("period: 40s\ncores: 1\ntasks: [{name: lc, criticality: low, wcet: 40s, worker: [./lc]}]"), class)
		p.WaitFor(s, "task lc had over 1024 threads")
		s.await("its group to be empty", func() bool { return syscall.Kill(-s.number("pid"), 0) != nil })
	})
}

func TestLCTasksAndTheirKeeperRankBelowHCTasks(t *testing.T) {
	s := newScene(t)
	if err := probe.RealTime(supervisor.DefaultPriority); err != nil {
		t.Skip(err)
	}
	s.script("note", `cut -d' ' -f40 /proc/$$/stat >$MCRT_TASK.priority`)
	p := rig.Daemon(t, s.plan(`
period: 1h
cores: 1
tasks:
  - {name: hc, criticality: high, wcet: 300ms, command: [./note]}
  - {name: lc, criticality: low, wcet: 300ms, command: [./note]}`), "--priority=80")
	p.WaitFor(t, `"period":1`)
	var keepers []string
	for _, pid := range rig.ChildrenNamed(p.PID, keeper.Name) {
		keepers = append(keepers, statOf(fmt.Sprint(pid))[statPriority])
	}
	assert.ElementsMatch(t, []string{"50", "47"}, keepers)
	assert.Equal(t, [2]int{49, 46}, [2]int{s.number("hc.priority"), s.number("lc.priority")})
}

func TestAWorkerThatIsWokenBetweenItsJobsIsStoppedAndCounted(t *testing.T) {
	t.Parallel()
	inBothClasses(t, "", newScene, func(s scene, class string) {
		s.worker("a", `echo $$ >pid; echo ok $id >&3`)
		p := rig.Daemon(s, s.plan("period: 3s\ncores: 1\ntasks: [{name: a, criticality: low, wcet: 300ms, worker: [./a]}]"), "--periods=2", class)
		p.WaitFor(s, `"period":1`)
		pid := s.number("pid")
		require.NoError(s, syscall.Kill(pid, syscall.SIGCONT))
		s.await("it to be stopped", func() bool { return statOf(fmt.Sprint(pid))[0] == "T" })
		assert.NotContains(s, p.Stdout(), `"period":2`, "it was left to its next slice")
		r := p.Result(s)
		assert.Equal(s, [2]uint64{1, 2}, [2]uint64{r.Summary.RanOn, r.Summary.LCDone})
	})
}

func TestAnLCTaskThatKeepsCrashingLeavesTheFaultsToTheHCTasks(t *testing.T) {
	t.Parallel()
	inBothClasses(t, "", newScene, func(s scene, class string) {
		s.script("lc", `[ $((MCRT_PERIOD % 3)) = 0 -o $MCRT_ATTEMPT = 2 ]`)
		r := rig.Run(s, s.plan(`
period: 1s
cores: 1
faults: 1
tasks:
  - {name: lc, criticality: low, wcet: 200ms, deadline: 450ms, command: [./lc]}
  - {name: hc, criticality: high, wcet: 250ms, release: 450ms, command: ["true"]}`), "--periods=5", "--inject=fault:hc@1,fault:hc@2,fault:hc@4,fault:hc@5", class)
		assert.Equal(s, 0, r.Code)
		var all []string
		for _, p := range r.Periods {
			all = append(all, strings.Join(switches(p), " "))
		}
		assert.Equal(s, []string{"fault:hc", "fault:hc", "", "fault:hc", "fault:hc"}, all)
	})
}

func TestAnLCJobThatHadToWaitForAProcessGetsNoTimeBack(t *testing.T) {
	s := newScene(t)
	s.script("lc", `[ -f began ] && sleep 1.5; touch began; echo ready 2 >&3; read -r id _ <&3; sleep 600`)
	r := rig.Run(t, s.layOut(`
period: 2s
cores: 1
tasks:
  - {name: lc, criticality: low, wcet: 1200ms, spares: 0, worker: [./lc]}
  - {name: hc, criticality: high, wcet: 200ms, command: ["true"]}`,
		treefmt.Slice{Job: 0, End: ms(1200)}, treefmt.Slice{Job: 1, Start: ms(1200), End: ms(1400)}), "--periods=2")
	assert.Contains(t, r.Stderr, "period 2: lc waited")
	assert.Less(t, r.Periods[1].LateUS, int64(300_000), "the slack after hc is for its retries")
}

func TestHCOutputsFindRoomWhateverAnLCTaskWrites(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		body     string
		restored bool
	}{
		"stray files":                   {`head -c 3M /dev/zero >$MCRT_OUT.$MCRT_PERIOD; true`, true},
		"an endless output":             {`cat /dev/zero >$MCRT_OUT; sleep 600`, true},
		"one file that nearly fills it": {`[ -f $MCRT_OUT.x ] || head -c 5500K /dev/zero >$MCRT_OUT.x`, true},
		"many empty files":              {`while :; do true >$MCRT_OUT.$((n=n+1)) || sleep 600; done`, true},
		"among its inputs":              {`cat /dev/zero >$MCRT_IN/cache; true`, true},
		"beside the store":              {`cat /dev/zero >>small/log; true`, false},
	} {
		inBothClasses(t, name, newScene, func(s scene, class string) {
			s.script("lc", "echo >>ran; "+c.body)
			s.script("hc", `head -c 1M /dev/zero >$MCRT_OUT`)
			r := rig.InSmallFolder(s, s.path("small"), s.layOut(`
period: 700ms
cores: 1
tasks:
  - {name: lc, criticality: low, wcet: 300ms, command: [./lc]}
  - {name: hc, criticality: high, wcet: 300ms, command: [./hc]}`,
				treefmt.Slice{Job: 0, End: ms(300)}, treefmt.Slice{Job: 1, Start: ms(300), End: ms(600)}), "--periods=5", class).Result(s)
			assert.Equal(s, 0, r.Code)
			assert.Contains(s, r.Stderr, "nearly full (last LC job: lc)")
			assert.Equal(s, c.restored, strings.Contains(r.Stderr, "task lc had taken"))
			assert.Equal(s, c.restored, len(s.lines("ran")) > 2, "it runs again once its files are gone")
		})
	}
}

func TestAnLCWorkerThatNeverClosesItsInputsIsReplaced(t *testing.T) {
	s := newScene(t)
	s.script("hc", `head -c 1M /dev/zero >$MCRT_OUT`)
	s.worker("lc", `sleep 600 3>&- <$MCRT_IN/hc & sleep 0.02; echo ok $id >&3`)
	r := rig.InSmallFolder(t, s.path("small"), s.plan(`
period: 500ms
cores: 1
tasks:
  - {name: hc, criticality: high, wcet: 200ms, command: [./hc]}
  - {name: lc, criticality: low, wcet: 200ms, release: 250ms, after: [hc], worker: [./lc]}`), "--periods=12", "--priority=0").Result(t)
	assert.Equal(t, 0, r.Code)
	assert.Contains(t, r.Stderr, "nearly full (last LC job: lc)")
	assert.Regexp(t, "task lc had taken room|task lc: its resident process was ended|lc failed \\(its process died", r.Stderr,
		"after its slice, or in it, where the supervisor or the dispatcher sees that first")
	assert.Greater(t, r.Summary.LCDone, uint64(5))
}

func TestHCOutputsThatMakeTheFolderTightCostNoLCJobsForLong(t *testing.T) {
	t.Parallel()
	for name, keys := range map[string]string{"unstated": "", "stated": ", output: 3MiB"} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.script("hc", `head -c 3M /dev/zero >$MCRT_OUT; sleep 0.15`)
			r := rig.InSmallFolder(t, s.path("small"), s.plan(`
period: 700ms
cores: 1
tasks:
  - {name: hc, criticality: high, wcet: 400ms, command: [./hc]`+keys+`}
  - {name: lc, criticality: low, wcet: 200ms, command: ["true"]}`), "--periods=6", "--priority=0").Result(t)
			assert.Equal(t, 0, r.Code)
			require.Len(t, r.Periods, 6)
			assert.LessOrEqual(t, r.Summary.LCDropped, uint64(1))
		})
	}
}

func TestTheReserveIsThereWhileTheLastTreesWorkersEnd(t *testing.T) {
	s := newScene(t)
	s.script("hc", `head -c 1M /dev/zero >$MCRT_OUT`)
	s.script("saver", `echo ready 2 >&3; while read -r id _ <&3; do echo ok $id >&3; done; touch saving; sleep 3`)
	s.script("filler", `[ -f saving ] && cat /dev/zero >>small/log; true`)
	p := rig.InSmallFolder(t, s.path("small"), s.plan(`
period: 700ms
cores: 1
tasks:
  - {name: hc, criticality: high, wcet: 200ms, command: [./hc]}
  - {name: saver, criticality: low, wcet: 150ms, stop_timeout: 9s, worker: [./saver]}
  - {name: filler, criticality: low, wcet: 150ms, command: [./filler]}`), "--periods=6", "--priority=0")
	p.WaitFor(t, `"period":1`)
	s.change("saver")
	p.Signal(syscall.SIGHUP)
	r := p.Result(t)
	assert.Contains(t, r.Stderr, "nearly full")
	assert.Equal(t, 0, r.Code)
}

func TestAnOutputAboveItsKeyIsAFault(t *testing.T) {
	s := newScene(t)
	s.worker("a", `head -c $((1026 - attempt)) /dev/zero >$MCRT_OUT; echo ok $id >&3`)
	r := rig.Run(t, s.plan("period: 1s\ncores: 1\nfaults: 2\ntasks: [{name: a, criticality: high, wcet: 300ms, output: 1KiB, worker: [./a]}]"), "--periods=1")
	assert.Equal(t, []string{"fault:a"}, switches(r.Periods[0]))
	assert.Contains(t, r.Stderr, "its output is larger than")
}

func TestStatedOutputsMustFitBeforeTheFirstPeriod(t *testing.T) {
	t.Parallel()
	for size, code := range map[string]int{"3900KiB": 0, "5MiB": 2} {
		t.Run(size, func(t *testing.T) {
			s := newScene(t)
			s.script("a", "head -c "+size+" /dev/zero >$MCRT_OUT")
			p := rig.InSmallFolder(s, s.path("small"), s.plan("period: 400ms\ncores: 1\ntasks: [{name: a, criticality: high, wcet: 300ms, output: "+size+", command: [./a]}]"), "--periods=4", "--priority=0")
			assert.Equal(t, code, p.Wait(t))
			assert.Equal(t, code == 2, strings.Contains(p.Stderr(), "stated outputs need 10.0 MiB"))
		})
	}
}
