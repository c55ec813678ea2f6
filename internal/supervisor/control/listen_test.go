package control

import (
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestOnlyOwnerAndGroupMayOpenTheSocket(t *testing.T) {
	for _, umask := range []int{0, 0o077} {
		path := socketPath(t)
		old := syscall.Umask(umask)
		s, err := listen(path)
		syscall.Umask(old)
		require.NoError(t, err)
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, fs.ModeSocket|0o660, info.Mode())
		require.NoError(t, s.Close())
		assert.NoFileExists(t, path)
	}
}

func TestALeadingAtSignStillMakesAFile(t *testing.T) {
	t.Chdir(t.TempDir())
	s, err := listen("@mcrt")
	require.NoError(t, err)
	assert.FileExists(t, "@mcrt")
	assert.NoError(t, s.Close())
}

func TestOfManyDaemonsOnAStaleSocketOneStarts(t *testing.T) {
	path := socketPath(t)
	crashed, err := listen(path)
	require.NoError(t, err)
	require.NoError(t, crashed.UnixListener.Close())
	require.FileExists(t, path)
	_, err = Client{path}.Status(t.Context())
	assert.ErrorContains(t, err, "no daemon is running")

	started := make(chan *socket, 8)
	var daemons sync.WaitGroup
	for range cap(started) {
		daemons.Go(func() {
			if s, err := listen(path); err == nil {
				started <- s
			} else {
				assert.ErrorContains(t, err, "another daemon is already running")
			}
		})
	}
	daemons.Wait()
	require.Len(t, started, 1)
	assert.NoError(t, (<-started).Close())
}

func TestNothingButItsOwnOrAStaleSocketIsRemoved(t *testing.T) {
	path := socketPath(t)
	s, err := listen(path)
	require.NoError(t, err)
	require.NoError(t, os.Remove(path))
	require.NoError(t, os.WriteFile(path, []byte("precious"), 0o644))
	require.NoError(t, s.Close())
	_, err = listen(path)
	assert.ErrorContains(t, err, "is not a socket")
	assert.FileExists(t, path)

	_, err = listen(path + strings.Repeat("x", 100))
	assert.ErrorContains(t, err, "Linux allows 107")
}

func TestATakenSocketIsFatalOnlyIfItWasAskedFor(t *testing.T) {
	fallback := filepath.Join(socketPath(t), "mcrt.sock")
	var log []string
	note := func(line string) { log = append(log, line) }
	first, err := claim("", fallback, note)
	require.NoError(t, err)
	require.NotNil(t, first)

	for _, chosen := range []string{NoSocket, ""} {
		second, err := claim(chosen, fallback, note)
		assert.NoError(t, err)
		assert.Nil(t, second)
	}
	require.Len(t, log, 1)
	assert.Contains(t, log[0], "will not reach this daemon")

	_, err = claim(fallback, fallback, note)
	assert.ErrorContains(t, err, "another daemon is already running")
	assert.NoError(t, first.Close())
}

func TestDefaultPaths(t *testing.T) {
	runtime, temp := t.TempDir(), t.TempDir()
	user := os.Geteuid()
	if user == 0 {
		user = 1234
		require.NoError(t, os.Chown(runtime, user, user))
	}
	t.Setenv("TMPDIR", temp)
	t.Setenv("XDG_RUNTIME_DIR", runtime)
	assert.Equal(t, "/run/mcrt/mcrt.sock", defaultPath(0))
	assert.Equal(t, runtime+"/mcrt/mcrt.sock", defaultPath(user))
	assert.Equal(t, temp+"/mcrt-"+strconv.Itoa(user+1)+"/mcrt.sock", defaultPath(user+1), "su leaves the variable behind")
	assert.ErrorContains(t, makeOwnFolder(runtime, user+1), "not a folder of this user's")

	t.Setenv(PathVariable, "from-variable")
	assert.Equal(t, "from-variable", clientPath("", user))
	assert.Equal(t, "from-flag", clientPath("from-flag", user))
}
