//go:build board

package board

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	checkout = "../.."
	hostMcrt = checkout + "/bin/mcrt"
	// patience bounds every wait. No test is timed, so a busy host only makes them slower.
	patience = 10 * time.Minute
)

// result is how a command ended.
type result struct {
	code           int
	stdout, stderr string
}

func (r result) String() string { return r.stdout + r.stderr }

func execute(t *testing.T, stdin []byte, name string, args ...string) result {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.WaitDelay = bytes.NewReader(stdin), &stdout, &stderr, 10*time.Second
	err := cmd.Run()
	r := result{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	require.GreaterOrEqual(t, r.code, 0, "%s %q: %v\n%s", name, args, err, r)
	return r
}

// output requires that the command succeeded.
func (r result) output(t *testing.T) string {
	t.Helper()
	require.Zero(t, r.code, "%s", r)
	return strings.TrimSpace(r.stdout)
}

func onHost(t *testing.T, name string, args ...string) string {
	t.Helper()
	return execute(t, nil, name, args...).output(t)
}

func boardFolder(t *testing.T) string {
	folder := os.Getenv("MCRT_BOARD")
	require.NotEmpty(t, folder, "run these tests with 'make board-test'")
	return folder
}

// try runs a script on the board, where it may fail.
func try(t *testing.T, script string) result {
	t.Helper()
	return execute(t, nil, "./board.sh", "ssh", boardFolder(t), "set -e\n"+script)
}

func onBoard(t *testing.T, script string) string {
	t.Helper()
	return try(t, script).output(t)
}

// await repeats a test on the board until it succeeds.
func await(t *testing.T, test string) {
	t.Helper()
	r := try(t, "until "+test+"; do [ $SECONDS -lt 400 ]; sleep 1; done")
	require.Zero(t, r.code, "still not true: %s\n%s", test, r)
}

func upload(t *testing.T, local, remote string) {
	t.Helper()
	content, err := os.ReadFile(local)
	require.NoError(t, err)
	execute(t, content, "./board.sh", "ssh", boardFolder(t), "install -D /dev/stdin "+remote).output(t)
}

// uploadBinary puts the arm binary at /root/mcrt, once.
func uploadBinary(t *testing.T) {
	t.Helper()
	if try(t, "test -x mcrt").code != 0 {
		upload(t, checkout+"/bin/linux-arm/mcrt", "mcrt")
	}
}

// plan makes a tree on the host from a spec in testdata, with each old text replaced by the new.
func plan(t *testing.T, name string, oldNew ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	spec := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(spec, []byte(strings.NewReplacer(oldNew...).Replace(string(text))), 0o644))
	tree := strings.TrimSuffix(spec, ".yaml") + ".tree"
	onHost(t, hostMcrt, "plan", spec, "-o", tree)
	return tree
}

func decode[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	require.NoError(t, json.Unmarshal([]byte(text), &value), "%s", text)
	return value
}

// dispatcherOf is shell text for the pid of a supervisor's dispatcher.
func dispatcherOf(supervisor string) string { return "$(pgrep -x mcrt-dispatch -P " + supervisor + ")" }

// freezeDispatcher hangs a daemon's dispatcher. The supervisor runs on.
func freezeDispatcher(t *testing.T, supervisor string) {
	t.Helper()
	onBoard(t, "kill -STOP "+dispatcherOf(supervisor))
}

// logJournalOnFailure shows what the service said.
func logJournalOnFailure(t *testing.T) {
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(try(t, "journalctl --no-pager -u 'mcrt*' -n 30 | cut -c-200"))
		}
	})
}
