//go:build board

package board

import (
	"os"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// witnessRecipe is what the docs tell a user to add to the unit.
func witnessRecipe(t *testing.T) string {
	page, err := os.ReadFile(checkout + "/docs/deploy.md")
	require.NoError(t, err)
	found := regexp.MustCompile(`(?m)^# For --witness.*\n((?:\w+=.*\n)+)`).FindSubmatch(page)
	require.NotNil(t, found, "docs/deploy.md has no settings under a comment '# For --witness'")
	return string(found[1])
}

// witnessInService runs the service with more settings for a period, and gives its log.
func witnessInService(t *testing.T, settings string) string {
	t.Helper()
	onBoard(t, "printf '[Service]\\n%s\\n' '"+settings+"' >"+dropIns+"/witness.conf; systemctl daemon-reload; systemctl start mcrt")
	awaitAPeriod(t)
	run := property(t, "InvocationID")
	return onBoard(t, "systemctl stop mcrt; journalctl --sync; journalctl -q -o cat _SYSTEMD_INVOCATION_ID="+run)
}

func TestTheServiceGetsTheWitnessAsDocumented(t *testing.T) {
	logJournalOnFailure(t)
	t.Cleanup(func() { onBoard(t, "dpkg --purge mcrt; rm -rf /etc/mcrt "+dropIns) })
	require.Equal(t, "3", onBoard(t, "cat /proc/sys/kernel/perf_event_paranoid"), "Debian's default")
	require.Empty(t, try(t, "grep tracefs /proc/mounts").stdout)
	installPackage(t)
	upload(t, plan(t, "service.yaml"), serviceTree)
	onBoard(t, "mkdir "+dropIns+`; echo 'MCRT_OPTIONS="--ready-timeout 1m --witness --witness-slack 1m"' >/etc/default/mcrt`)

	recipe := witnessRecipe(t)
	assert.Contains(t, witnessInService(t, recipe), "witness: confirmed")

	log := witnessInService(t, "CapabilityBoundingSet=CAP_BPF CAP_PERFMON")
	assert.Contains(t, log, "running without the witness")
	assert.Contains(t, log+"\n", recipe, "the log gives the same remedy")
	assert.NotRegexp(t, "CAP_BPF|CAP_PERFMON", log, "it has those")
}
