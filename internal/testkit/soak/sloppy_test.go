package soak

import (
	"flag"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor"
	"mcrt/internal/supervisor/trace"
	"mcrt/internal/testkit/rig"
)

var seed = flag.Uint64("seed", 1, "of the sloppy tasks' accidents and the HC tasks' faults")

// Times are in units. With two faults, each half of the period has no time to spare for the HC chain.
const sloppySystem = `
period: %[2]dus
cores: 1
faults: 2
recovery: %[4]dus
overhead: 100us
tasks:
  - {name: sense, criticality: high, period: %[3]dus, wcet: %[5]dus, spares: 4, worker: [./sloppy, "0", "%[1]d"]}
  - {name: control, criticality: high, period: %[3]dus, wcet: %[5]dus, spares: 4, after: [sense], worker: [./sloppy, "1", "%[1]d", sense]}
  - {name: act, criticality: high, period: %[3]dus, wcet: %[5]dus, spares: 4, after: [control], worker: [./sloppy, "2", "%[1]d", control]}
  - {name: leak, criticality: low, wcet: %[6]dus, memory: %[7]dMiB, worker: [./sloppy, leak, "%[1]d"]}
  - {name: fork, criticality: low, wcet: %[6]dus, worker: [./sloppy, fork, "%[1]d"]}
  - {name: threads, criticality: low, wcet: %[6]dus, worker: [./sloppy, threads, "%[1]d"]}
  - {name: fill, criticality: low, wcet: %[6]dus, worker: [./sloppy, fill, "%[1]d"]}
`

func TestSloppyLCTasksMakeNoHCJobMiss(t *testing.T) {
	// Whenever fill has filled the folder, the LC attempt that is running is killed. In a short run, leak must reach its limit sooner than that.
	count, unit, mebibytes := uint64(400), 3*time.Millisecond, 1
	if *periods > 0 {
		count, unit, mebibytes = *periods, time.Millisecond, 16
	}
	us := unit.Microseconds()
	system := fmt.Sprintf(sloppySystem, *seed, 14*us, 7*us, us, us-100, 3*us/2, mebibytes)
	h := runSloppy(t, system, count, 14*unit, 7*unit, supervisor.DefaultPriority)

	h.judgeMisses(t, unit/2, []string{"sense#1", "sense#2", "control#1", "control#2", "act#1", "act#2"})
	var hcFaults, atLimit uint64
	for _, p := range h.Periods {
		if hcFaults += uint64(len(p.Switches)); len(p.Switches) == 2 {
			atLimit++
		}
	}
	t.Logf("%d faults were retried, and %d periods used all of k; %+v", hcFaults, atLimit, h.Summary)
	assert.Greater(t, atLimit, count/40)
	assert.Greater(t, h.Summary.LCDone, count, "the LC tasks must have had their chance")
	for _, sign := range []string{"task fill had taken", "task fill wrote over", "task leak was killed: it passed its memory limit"} {
		t.Logf("%d times %q", strings.Count(h.Stderr, sign), sign)
		assert.Contains(t, h.Stderr, sign)
	}
}

const stormSystem = `
period: 1ms
cores: 1
faults: 1
overhead: 60us
tasks:
  - {name: imu, criticality: high, wcet: 100us, worker: [./sloppy, storm, "1"]}
  - {name: rate, criticality: high, wcet: 100us, after: [imu], worker: [./sloppy, storm, "1", imu]}
  - {name: motors, criticality: high, wcet: 100us, after: [rate], worker: [./sloppy, storm, "1", rate]}
`

// In one period of a hundred, a worker needs more than its attempt and its retry have together.
func TestALateAttemptSetsOffNoStorm(t *testing.T) {
	const count, longest = 3000, 5
	for _, priority := range []int{0, supervisor.DefaultPriority} {
		t.Run(fmt.Sprint("at priority ", priority), func(t *testing.T) {
			h := runSloppy(t, stormSystem, count, time.Millisecond, time.Millisecond, priority)
			begun, ended := strings.Count(h.Stderr, "slow job begun"), strings.Count(h.Stderr, "slow job ended")
			t.Logf("%d of %d slow jobs kept their process", ended, begun)
			assert.Greater(t, ended, begun/4, "a storm begins when late workers are killed")
			// A host can be several times slower for tens of periods, with no stall that a sentinel would see. So the longest row proves nothing.
			var rows []int
			for i, p := range h.periods {
				if len(p.Failed) > 0 && (i == 0 || len(h.periods[i-1].Failed) == 0) {
					rows = append(rows, 0)
				}
				if len(p.Failed) > 0 && h.stalls.during(p.Start, p.Start+p.Length) == 0 {
					rows[len(rows)-1]++
				}
			}
			slices.Sort(rows)
			t.Logf("periods missed in a row, without a stall: %v", rows)
			require.NotEmpty(t, rows)
			assert.LessOrEqual(t, rows[len(rows)*3/4], longest)
		})
	}
}

// runSloppy runs a system of testdata/sloppy.c's workers on the last CPU, beside sentinels that are real-time if it is.
func runSloppy(t *testing.T, system string, count uint64, period, firstDeadline time.Duration, priority int) history {
	if priority > 0 && !realTime() {
		t.Skip("needs real-time priority")
	}
	rig.Exclusive(t)
	dir := t.TempDir()
	if _, err := exec.LookPath("cc"); err != nil {
		t.Skip(err)
	}
	out, err := exec.Command("cc", "-O1", "-Wall", "-Werror", "-pthread", "-I../../../worker", "-o", filepath.Join(dir, "sloppy"), "testdata/sloppy.c").CombinedOutput()
	require.NoError(t, err, "%s", out)
	cpus, err := sys.Affinity(0)
	require.NoError(t, err)
	cpu := cpus[len(cpus)-1]

	// A takeover is a keeper's work, so a stall of the CPU that the keepers have can cost a job too.
	relieve, relieveSide := postSentinel(t, cpu, priority > 0), postSentinel(t, cpus[0], priority > 0)
	p := rig.InSmallFolder(t, filepath.Join(dir, "data"), rig.Plan(t, dir, system), fmt.Sprint("--periods=", count), fmt.Sprint("--cpus=", cpu), fmt.Sprint("--priority=", priority))
	time.Sleep(time.Duration(count) * period)
	h := history{Result: p.Result(t), stalls: append(relieve(), relieveSide()...)}

	require.Len(t, h.Periods, int(count), "every period must be accounted for")
	assert.Zero(t, strings.Count(h.Stderr, "wrong input"))
	var noted int
	var deadline int64
	_, rest, _ := strings.Cut(h.Stderr, "] deadline of ")
	_, err = fmt.Sscanf(rest, "%d: %d", &noted, &deadline)
	require.NoError(t, err)
	start := time.Duration(deadline) - firstDeadline + period
	for _, line := range h.Periods[:noted] {
		start -= time.Duration(1+line.Skipped) * period
	}
	for _, line := range h.Periods {
		start += time.Duration(line.Skipped) * period
		h.periods = append(h.periods, trace.Period{Number: line.Period, Start: start, Length: period, Late: time.Duration(line.LateUS) * time.Microsecond, Failed: line.Failed})
		start += period
	}
	return h
}
