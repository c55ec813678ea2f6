//go:build board

package board

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// runCommand gives the emulator time to start the tasks' processes.
const runCommand = "./mcrt run --json --ready-timeout 2m "

// period is what simulate and run must agree on.
type period struct {
	Switches []struct{ Kind, Task string }
	Dropped  []string
	Failed   []string
	Slices   []struct {
		Task          string
		Attempt, Core int
		Guest         bool
	}
}

// firstCores maps each attempt to the core on which it began. A real attempt may end before its later slices.
func (p period) firstCores() map[string]int {
	cores := map[string]int{}
	for i := len(p.Slices) - 1; i >= 0; i-- {
		cores[fmt.Sprintf("%s/%d", p.Slices[i].Task, p.Slices[i].Attempt)] = p.Slices[i].Core
	}
	return cores
}

type summary struct {
	Periods, Faults, Overruns int
	MarksTooLate              int `json:"marks_too_late"`
	Stopped                   string
	HCMisses                  int `json:"hc_misses"`
	LCOverruns                int `json:"lc_overruns"`
	TDPViolations             int `json:"tdp_violations"`
	WorstLateUS               int `json:"worst_late_us"`
	Power                     struct {
		Verdict   string
		Readings  int
		PeakWatts float64 `json:"peak_watts"`
	}
	Witness struct {
		Verdict, Reason        string
		Periods, Records, Lost int
		WrongCPU               int `json:"wrong_cpu"`
		InSlicesUS             int `json:"in_slices_us"`
	}
}

func parseRun(t *testing.T, r result) ([]period, summary) {
	t.Helper()
	require.Less(t, r.code, 2, "%s", r)
	lines := strings.Split(strings.TrimSpace(r.stdout), "\n")
	var periods []period
	for _, line := range lines[:len(lines)-1] {
		periods = append(periods, decode[period](t, line))
	}
	s := decode[struct{ Summary summary }](t, lines[len(lines)-1]).Summary
	t.Logf("%+v", s)
	return periods, s
}

// stallUS is the lateness beyond which the test trees' margins are gone.
const stallUS = 300_000

// runUnstalled repeats a run that the host stalled, since run equals simulate only on a machine
// that is on time. The last run is judged whatever happened.
func runUnstalled(t *testing.T, script string) (r result, periods []period, s summary) {
	t.Helper()
	for range 4 {
		r = try(t, script)
		periods, s = parseRun(t, r)
		if s.WorstLateUS < stallUS {
			break
		}
		t.Logf("the host stalled the board for %d ms", s.WorstLateUS/1000)
	}
	return r, periods, s
}

// mountFlash puts a tree and its program on a read-only JFFS2 at /flash.
func mountFlash(t *testing.T, tree string) {
	onBoard(t, "modprobe -a mtdram jffs2; mkdir /flash; mount -t jffs2 mtd0 /flash")
	t.Cleanup(func() { onBoard(t, "umount /flash; rmdir /flash") })
	upload(t, tree, "/flash/system.tree")
	upload(t, "testdata/answer", "/flash/answer")
	onBoard(t, "umount /flash; mount -t jffs2 -o ro mtd0 /flash")
}

// everyPeriod numbers each scenario's events for its own period.
func everyPeriod(scenarios []string) string {
	var events []string
	for i, scenario := range scenarios {
		for event := range strings.SplitSeq(scenario, ",") {
			if event != "none" {
				events = append(events, fmt.Sprintf("%s@%d", event, i+1))
			}
		}
	}
	return strings.Join(events, ",")
}

func TestFourCoresFromFlashSwitchAsSimulated(t *testing.T) {
	require.Equal(t, "4", onBoard(t, "grep -c '^CPU part.*0xc07' /proc/cpuinfo"), "Cortex-A7 cores")
	uploadBinary(t)
	tree := plan(t, "quad.yaml")
	mountFlash(t, tree)
	scenarios := []string{
		"none",
		"fault:sense,fault:pack",
		"overrun:locate,fault:steer",
		"overrun:sense,fault:sense,overrun:sense/2,fault:steer,overrun:steer,overrun:steer/2",
	}

	r, periods, s := runUnstalled(t, fmt.Sprintf(`%s /flash/system.tree --periods %d --inject %s --witness --witness-slack %dus &
		until grep -s system.tree /proc/%s/maps >maps || [ ! -d /proc/$! ]; do sleep 1; done
		wait $!`, runCommand, len(scenarios), everyPeriod(scenarios), stallUS, dispatcherOf("$!")))

	assert.Zero(t, r.code, "%s", r)
	assert.Regexp(t, `r--s .* /flash/system.tree$`, onBoard(t, "cat maps"), "the file itself is mapped")
	require.Len(t, periods, len(scenarios))
	used := map[int]bool{}
	for i, scenario := range scenarios {
		want := decode[period](t, onHost(t, hostMcrt, "simulate", tree, "--json", "--inject", scenario))
		assert.Equal(t, want.Switches, periods[i].Switches, scenario)
		assert.Equal(t, want.Dropped, periods[i].Dropped, scenario)
		assert.Equal(t, want.firstCores(), periods[i].firstCores(), scenario)
		assert.Empty(t, periods[i].Failed, scenario)
		for _, slice := range periods[i].Slices {
			used[slice.Core] = true
		}
	}
	assert.Len(t, used, 4, "cores in use")
	assert.Equal(t, 5, s.Faults)
	assert.Equal(t, 2, s.Overruns)
	assert.Equal(t, "confirmed", s.Witness.Verdict)
	assert.Equal(t, len(scenarios), s.Witness.Periods)
	assert.Positive(t, s.Witness.InSlicesUS)
}

func TestTheWitnessCatchesATaskOnTheWrongCore(t *testing.T) {
	uploadBinary(t)
	const stray = `command: [sh, -c, "echo $$ >/tmp/stray; while :; do :; done"] #`
	upload(t, plan(t, "service.yaml", "worker: [", stray, "3s", "8s", "wcet: 1s", "wcet: 7s", "faults: 1", "faults: 0"), "stray.tree")
	_, s := parseRun(t, try(t, "rm -f /tmp/stray; "+runCommand+`stray.tree --periods 1 --cpus 3 --witness --witness-slack 20ms &
		taskset -pc 0 $$ >&2 # out of the task's way
		until [ -s /tmp/stray ] || [ ! -d /proc/$! ]; do sleep 0.2; done
		pkill -STOP -x mcrt-keep # or it would put the task back
		taskset -pc 1 "$(</tmp/stray)" >&2
		sleep 1
		pkill -CONT -x mcrt-keep
		wait $!`))
	assert.Equal(t, "violated", s.Witness.Verdict)
	assert.Positive(t, s.Witness.WrongCPU)
}

func TestTheWitnessConfirmsARunWithGuests(t *testing.T) {
	uploadBinary(t)
	upload(t, "testdata/answer", "answer")
	upload(t, plan(t, "quad.yaml", "tasks:", "slack: all\ntasks:\n  - {name: encode, criticality: background, power: 100mW}"), "guests.tree")
	r, periods, s := runUnstalled(t, fmt.Sprintf("%s guests.tree --periods 3 --inject fault:steer@2,fault:pack@2,overrun:sense@3 --witness --witness-slack %dus", runCommand, stallUS))
	assert.Zero(t, r.code, "%s", r)
	guests := map[string]bool{}
	for _, p := range periods {
		assert.Empty(t, p.Dropped)
		for _, slice := range p.Slices {
			guests[slice.Task] = guests[slice.Task] || slice.Guest
		}
	}
	assert.True(t, guests["steer"] && guests["pack"] && guests["encode"], "%v", guests)
	assert.Equal(t, 2, s.Faults)
	assert.Equal(t, "confirmed", s.Witness.Verdict)
	assert.Equal(t, 3, s.Witness.Periods)
	assert.Greater(t, s.Witness.InSlicesUS, 1_000_000, "the background task's time is in its slices")
}

// A limit below Go's reservations makes mlockall fail, as it does on Linux 3.10.
func TestMemoryIsLockedMappingByMapping(t *testing.T) {
	uploadBinary(t)
	upload(t, plan(t, "service.yaml"), "locked.tree")
	r := try(t, "prlimit --memlock=$((24 << 20)) setpriv --bounding-set=-ipc_lock "+runCommand+"locked.tree --periods 1 --strict")
	periods, _ := parseRun(t, r)
	assert.Len(t, periods, 1)
	assert.NotContains(t, r.stderr, "memory is locked")
}
