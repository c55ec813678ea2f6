//go:build board

package board

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const (
	unitCgroup = "/sys/fs/cgroup/system.slice/mcrt.service"
	highCopies = unitCgroup + "/mcrt-hc/beat-*"
)

// hold is a command that fills that much memory.
func hold(size string) string { return "command: [dd, if=/dev/zero, of=/dev/null, bs=" + size + "]" }

func uploadRogue(t *testing.T, name, keys string, oldNew ...string) {
	t.Helper()
	upload(t, plan(t, "limits.yaml", append(oldNew, "NAME", name, "KEYS", keys)...), serviceTree)
}

func awaitInJournal(t *testing.T, text string) {
	t.Helper()
	await(t, "journalctl -q -u mcrt | grep -qF '"+text+"'")
}

// The unit is the package's, with less memory and fewer pids so that the rogues need little time.
func TestLimits(t *testing.T) {
	logJournalOnFailure(t)
	t.Cleanup(func() { onBoard(t, "dpkg --purge mcrt; rm -rf /etc/mcrt "+dropIns) })
	onBoard(t, "mkdir "+dropIns+`; printf '[Service]\nMemoryMax=96M\nTasksMax=160\n' >`+dropIns+"/small.conf")
	installPackage(t)
	upload(t, "testdata/answer", "/etc/mcrt/answer")
	uploadRogue(t, "capped", "memory: 2MiB, "+hold("16M"))
	onBoard(t, setOptions+"; systemctl start mcrt")
	first := property(t, "MainPID")

	t.Run("a task passes its memory", func(t *testing.T) {
		awaitInJournal(t, "task rogue was killed: it passed its memory limit of 2MiB")
		assert.Equal(t, "memory pids", onBoard(t, "cat "+unitCgroup+"/cgroup.subtree_control"))
		assert.Equal(t, "1088\n1\n-900", onBoard(t, "set -- "+highCopies+"; cd $1; cat pids.max memory.oom.group /proc/$(head -1 cgroup.procs)/oom_score_adj"))
	})
	longSlice := []string{"4s", "600s", "3500ms", "590s"}
	t.Run("a task without keys leaks", func(t *testing.T) {
		uploadRogue(t, "keyless", hold("100M"), longSlice...)
		onBoard(t, "systemctl reload mcrt")
		awaitInJournal(t, "task rogue was killed: LC tasks reached their joint memory limit of 72MiB")
		await(t, "[ $(ls -d "+highCopies+" | wc -l) = 2 ]") // those of the first tree are gone
	})
	require.Equal(t, first, property(t, "MainPID"), "the service has run throughout")
	assert.Empty(t, try(t, "journalctl -q -u mcrt | grep 'task beat'").stdout)

	t.Run("a killed daemon's cgroups are removed", func(t *testing.T) {
		uploadRogue(t, "bomb", `command: [bash, -c, 'f() { f | f & wait; }; f 2>/dev/null']`, longSlice...)
		onBoard(t, "ls -d "+highCopies+" >copies; kill -KILL "+first)
		await(t, `[ "$(systemctl show --value -p NRestarts mcrt)" = 1 ] && systemctl -q is-active mcrt`)
		assert.Empty(t, try(t, "ls -d $(<copies)").stdout)
	})
	t.Run("a fork bomb leaves pids for spares", func(t *testing.T) {
		await(t, "grep -qs '^max [1-9]' "+unitCgroup+"/mcrt-lc/{,*/}pids.events")
		assert.Equal(t, "120", onBoard(t, "cat "+unitCgroup+"/mcrt-lc/pids.max"))
		onBoard(t, "ls -d "+highCopies+" >copies; kill -KILL $(cat "+highCopies+"/cgroup.procs)")
		await(t, "grep -ls . "+highCopies+"/cgroup.procs | grep -qvFf copies")
		onBoard(t, "systemctl stop mcrt; test ! -e "+unitCgroup)
		assert.Empty(t, try(t, "journalctl -q -u mcrt | grep 'task beat is short'").stdout)
	})
	t.Run("doctor tells the shell from the service", func(t *testing.T) {
		report := try(t, "mcrt doctor").stdout
		assert.Contains(t, report, "a run from here gets resource limits")
		assert.Contains(t, report, "mcrt.service gets cgroup v2")
	})
}
