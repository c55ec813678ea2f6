//go:build compat

package compat

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/testkit/rig"
	"mcrt/internal/testkit/sysfstest"
)

// A spec for busy machines, and two scenarios for it that together fill each list in the JSON.
const (
	roomySpec     = "testdata/roomy.yaml"
	tolerated     = "fault:steer,fault:film,fault:film/2"
	tooManyFaults = "fault:steer/1,fault:steer/2,fault:steer/3"
)

// runArgs is `run --json` without a real-time class, and with sensors of the test's own.
func runArgs(t *testing.T, tree string, flags ...string) []string {
	t.Helper()
	rig.Exclusive(t)
	board := sysfstest.New(t)
	board.Sensor(sysfstest.Hwmon, 0, sysfstest.A7)
	board.Zone(0, "cpu0-thermal", 40)
	return append([]string{"run", tree, "--json", "--priority", "0", "--sysfs", board.Root}, flags...)
}

type clientAnswers struct{ held, missed, campaign, status answer }

// converse starts a daemon, and asks it each kind of question.
func converse(t *testing.T, daemon, client string) (got clientAnswers) {
	// No power sensor: status would show its watts or an error, as the load made a constant value look stuck.
	socket, board := filepath.Join(t.TempDir(), "s"), sysfstest.New(t)
	board.Zone(0, "cpu0-thermal", 40)
	p := rig.StartCommand(t, exec.Command(daemon, runArgs(t, releaseTree(t, roomySpec), "--socket", socket, "--sysfs", board.Root)...))
	p.WaitFor(t, `"period":1`)
	got.held = ask(t, client, "inject", "--socket", socket, "--json", tolerated)
	got.missed = ask(t, client, "inject", "--socket", socket, "--json", tooManyFaults)
	got.campaign = ask(t, client, "inject", "--socket", socket, "--json", "--periods", "1", "--fault-rate", "1", "--max-faults", "4")
	got.status = ask(t, client, "status", "--socket", socket, "--json")
	assert.Equal(t, badInput, ask(t, client, "inject", "--socket", socket, "fault:nobody").code)
	return got
}

func TestClients(t *testing.T) {
	var was clientAnswers
	if !t.Run("the release", func(t *testing.T) { was = converse(t, releaseBinary, releaseBinary) }) {
		return
	}
	for name, client := range map[string]string{"new": rig.Binary(t), "old": releaseBinary} {
		t.Run(name+" client", func(t *testing.T) {
			is := converse(t, rig.Binary(t), client)
			assertSameAnswer(t, yes, was.held, is.held)
			assertSameAnswer(t, no, was.missed, is.missed)
			assertSameAnswer(t, no, was.campaign, is.campaign)
			assertSameAnswer(t, yes, was.status, is.status)

			// The old client prints a zero for a field that it was not sent, so types alone prove too little.
			assert.Contains(t, is.held.stdout, `"injected":["fault:steer/1","fault:film/1"`)
			assert.Contains(t, is.missed.stdout, `"missed":["steer"]`)
			assert.Contains(t, is.campaign.stdout, `"missed":["steer"]`)
			status := values(t, is.status.stdout)
			assert.Empty(t, lost(map[string]string{
				"[0].name": "string roomy", "[0].period_us": "float64 2e+06", "[0].tasks[1].name": "string film",
			}, status))
			assert.NotEqual(t, "float64 0", status["[0].hc_misses"])
		})
	}
}
