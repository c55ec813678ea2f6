//go:build board

package board

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHardwareWatchdog(t *testing.T) {
	logJournalOnFailure(t)
	uploadBinary(t)
	upload(t, plan(t, "service.yaml"), "watchdog.tree")
	const (
		start      = "systemd-run -q --collect -u mcrt-watchdog -p Type=notify -p KillSignal=SIGKILL /root/mcrt run /root/watchdog.tree --watchdog /dev/watchdog"
		bit        = "dmesg | grep -q 'softdog: Triggered'"
		supervisor = "$(systemctl show --value -p MainPID mcrt-watchdog)"
		state      = "cat /sys/class/watchdog/watchdog0/state"
	)
	onBoard(t, "modprobe softdog soft_noboot=1 soft_margin=5")

	onBoard(t, "./mcrt run watchdog.tree --watchdog /dev/watchdog --periods 3")
	assert.Equal(t, "inactive", onBoard(t, state), "a clean end disarms it")
	require.NotZero(t, try(t, bit).code, "it bit while the dispatcher ran")

	onBoard(t, start)
	await(t, `[ "$(`+state+`)" = active ]`)
	onBoard(t, "kill -9 "+dispatcherOf(supervisor))
	await(t, "! systemctl -q is-active mcrt-watchdog")
	await(t, bit) // the run has ended, and has left it armed
	onBoard(t, "echo V >/dev/watchdog; dmesg -C")

	onBoard(t, start)
	t.Cleanup(func() { onBoard(t, "systemctl stop mcrt-watchdog") })
	await(t, `[ "$(`+state+`)" = active ]`)
	freezeDispatcher(t, supervisor)
	await(t, bit)
}
