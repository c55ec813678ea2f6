package service

import (
	"net"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/supervisor"
)

func TestSystemdHearsEachStateAndTheProgress(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notify")
	socket, err := net.ListenPacket("unixgram", path)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, socket.Close()) })
	t.Setenv("NOTIFY_SOCKET", path)
	t.Setenv("WATCHDOG_USEC", "800000")
	t.Setenv("WATCHDOG_PID", "")
	next := func() string {
		buffer := make([]byte, 256)
		require.NoError(t, socket.SetReadDeadline(time.Now().Add(time.Minute)))
		n, _, err := socket.ReadFrom(buffer)
		require.NoError(t, err)
		return string(buffer[:n])
	}

	manager, err := findSystemd(func(err error) { t.Error(err) })
	require.NoError(t, err)
	manager.announce(supervisor.Ready)
	assert.Equal(t, "READY=1", next())
	manager.announce(supervisor.Reloading)
	assert.Regexp(t, `^MONOTONIC_USEC=\d+\nRELOADING=1$`, next())
	manager.announce(supervisor.Stopping)
	assert.Equal(t, "STOPPING=1", next())

	var progress atomic.Uint64
	var ending atomic.Bool
	stop := manager.watch(signsOfLife{func() uint64 { return min(progress.Add(1), 2) }, ending.Load}, func() supervisor.Summary {
		return supervisor.Summary{Periods: 9, Faults: 2, Overruns: 1}
	})
	defer stop()
	assert.Equal(t, "WATCHDOG=1\nSTATUS=periods: 9, faults: 2, overruns: 1, HC misses: 0", next())
	ending.Store(true)
	assert.Regexp(t, `^WATCHDOG=1\n.*\nEXTEND_TIMEOUT_USEC=5000000$`, next())
}

func TestALostSystemdIsReportedOnce(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", filepath.Join(t.TempDir(), "absent"))
	reports := 0
	manager, err := findSystemd(func(error) { reports++ })
	require.NoError(t, err)
	manager.announce(supervisor.Ready)
	manager.announce(supervisor.Stopping)
	assert.Equal(t, 1, reports)
}

func TestNoSystemdIsFoundWithoutItsSocket(t *testing.T) {
	t.Setenv("NOTIFY_SOCKET", "")
	manager, err := findSystemd(nil)
	require.NoError(t, err)
	assert.Nil(t, manager)
}
