package service

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A real watchdog is tested on the virtual board.
func TestWhatIsNoWatchdogIsRefusedUntouched(t *testing.T) {
	file := filepath.Join(t.TempDir(), "notes")
	require.NoError(t, os.WriteFile(file, []byte("keep"), 0o644))

	assert.ErrorContains(t, checkWatchdog(file), "not a watchdog device")
	assert.ErrorContains(t, checkWatchdog(os.DevNull), "not a watchdog device")
	assert.ErrorContains(t, checkWatchdog(file+".absent"), "load the watchdog's driver")

	content, err := os.ReadFile(file)
	require.NoError(t, err)
	assert.Equal(t, "keep", string(content))
}
