//go:build board

package board

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	serviceTree = "/etc/mcrt/system.tree"
	dropIns     = "/run/systemd/system/mcrt.service.d"
	setOptions  = `echo 'MCRT_OPTIONS="--ready-timeout 1m"' >/etc/default/mcrt`
)

func property(t *testing.T, name string) string {
	t.Helper()
	return onBoard(t, "systemctl show --value -p "+name+" mcrt")
}

// daemon identifies what the service runs.
type daemon struct {
	Name string
	PID  int
}

func running(t *testing.T) daemon {
	t.Helper()
	return decode[daemon](t, onBoard(t, "mcrt status --json"))
}

func awaitAPeriod(t *testing.T) {
	t.Helper()
	await(t, "systemctl show --value -p StatusText mcrt | grep -q '^periods: [1-9]'")
}

// The steps follow a package's life, each on the state that the last one left.
func TestPackage(t *testing.T) {
	logJournalOnFailure(t)
	t.Cleanup(func() { onBoard(t, "dpkg --purge mcrt; rm -rf /etc/mcrt") })
	_ = t.Run("installing starts nothing", installPackage) &&
		t.Run("the UAV example plans as on the host", planUAV) &&
		t.Run("the service starts", startService) &&
		t.Run("it reloads", reloadService) &&
		t.Run("it is restarted after a hang", hangService) &&
		t.Run("and after mcrt stop", stopThroughTheSocket) &&
		t.Run("purging keeps the trees", purgePackage)
}

func installPackage(t *testing.T) {
	debs, err := filepath.Glob(checkout + "/dist/mcrt_*_armhf.deb")
	require.NoError(t, err)
	require.Len(t, debs, 1)
	upload(t, debs[0], "mcrt.deb")
	onBoard(t, "dpkg -i mcrt.deb; systemctl is-enabled mcrt; systemctl start mcrt")
	assert.Equal(t, "inactive", property(t, "ActiveState"))
}

func planUAV(t *testing.T) {
	tree := filepath.Join(t.TempDir(), "uav.tree")
	onHost(t, hostMcrt, "plan", checkout+"/examples/uav.yaml", "-o", tree)
	want := strings.Fields(onHost(t, "sha256sum", tree))[0]
	assert.Contains(t, onBoard(t, "mcrt plan /usr/share/doc/mcrt/examples/uav.yaml -o uav.tree >&2; sha256sum uav.tree"), want)
}

func startService(t *testing.T) {
	upload(t, plan(t, "service.yaml", "NAME", "first"), serviceTree)
	onBoard(t, setOptions+"; systemctl start mcrt")
	assert.Equal(t, "first", running(t).Name, "ready means that it answers")
	awaitAPeriod(t)
	assert.Contains(t, property(t, "StatusText"), "HC misses: 0")
	supervisor := property(t, "MainPID")
	assert.Equal(t, "FF", onBoard(t, "ps -L -o cls= -p "+dispatcherOf(supervisor)+" | sort -u"), "the unit allows real-time priority")
	assert.Equal(t, "TS", onBoard(t, "ps -L -o cls= -p "+supervisor+" | sort -u"))
	assert.NotEmpty(t, onBoard(t, "pgrep -u nobody"), "the unit allows a task its own user")
	assert.Empty(t, onBoard(t, "journalctl -q -p warning -t mcrt | grep -iE 'permitted|denied|read-only' || true"))
}

func reloadService(t *testing.T) {
	before := running(t)
	upload(t, plan(t, "service.yaml", "NAME", "second"), serviceTree)
	onBoard(t, "systemctl reload mcrt")
	assert.Equal(t, "second", running(t).Name, "the command waits for the new tree")
	await(t, `[ "$(systemctl is-active mcrt)" = active ]`)

	onBoard(t, "cp "+serviceTree+" good.tree; truncate -s -1 "+serviceTree)
	assert.NotZero(t, try(t, "systemctl reload mcrt").code, "a damaged tree is refused")
	upload(t, plan(t, "service.yaml", "worker: [", "worker: [./absent] #"), serviceTree)
	assert.NotZero(t, try(t, "systemctl reload mcrt").code, "so is one that verifies, and cannot start")
	assert.Equal(t, daemon{"second", before.PID}, running(t))

	onBoard(t, "cp good.tree "+serviceTree+"; mv /run/mcrt/mcrt.sock /run/mcrt/moved; systemctl reload mcrt; mv /run/mcrt/moved /run/mcrt/mcrt.sock")
	await(t, `mcrt status --json | grep -q '"reloads":2,'`) // by the signal, since the socket was elsewhere
	await(t, `[ "$(systemctl is-active mcrt)" = active ]`)
}

func stopThroughTheSocket(t *testing.T) {
	stopped := property(t, "MainPID")
	assert.Contains(t, try(t, "mcrt stop").stdout, "stopped by mcrt stop")
	await(t, `systemctl -q is-active mcrt && [ "$(systemctl show --value -p MainPID mcrt)" != `+stopped+` ]`)
}

func hangService(t *testing.T) {
	hung := property(t, "MainPID")
	tasks := strings.Fields(onBoard(t, "pgrep -u nobody; echo "+dispatcherOf(hung)))
	require.Equal(t, "0", property(t, "NRestarts"), "a healthy service is left alone")
	freezeDispatcher(t, hung)

	await(t, `[ "$(systemctl show --value -p NRestarts mcrt)" = 1 ] && systemctl -q is-active mcrt`)
	assert.NotEqual(t, hung, property(t, "MainPID"))
	assert.Contains(t, onBoard(t, "journalctl -u mcrt"), "Watchdog timeout")
	assert.Empty(t, try(t, "ps -o pid= -p "+strings.Join(tasks, ",")).stdout, "tasks left behind")
	awaitAPeriod(t)
}

func purgePackage(t *testing.T) {
	onBoard(t, "dpkg --purge mcrt; cmp good.tree "+serviceTree)
	assert.Empty(t, try(t, "pgrep -x 'mcrt(-dispatch)?' || pgrep -u nobody").stdout)
	assert.Empty(t, onBoard(t, "find /etc/systemd /etc/default /usr/bin -name 'mcrt*'"))
}
