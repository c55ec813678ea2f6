package armcount

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The count is exact and the same on every host, so unlike a time it can be a test.
func TestASwitchTakesAtMost150InstructionsOnArm(t *testing.T) {
	if testing.Short() {
		t.Skip("runs a compiler and an emulator")
	}
	trees, err := Hardest()
	require.NoError(t, err)
	counts, err := Switches(t.TempDir(), trees, 1)
	if errors.Is(err, ErrNoEmulator) {
		t.Skip(err)
	}
	require.NoError(t, err)
	t.Log(counts)
	busiest := 0
	for _, count := range counts {
		assert.LessOrEqual(t, count.Instructions, 150)
		assert.Greater(t, count.Instructions, 40, "too few to have written four cores' slots")
		busiest = max(busiest, count.Busy)
	}
	assert.Equal(t, cores, busiest)
}

func TestReadLogCountsCalleesButNoOtherThreadOrCaller(t *testing.T) {
	const resolve = "mcrt/dispatcher.(*Machine).Resolve"
	var log strings.Builder
	for _, line := range []string{
		"0: main.main", "0: " + resolve, "0: main.take", "0: " + resolve, "1: runtime.sysmon",
		"0: runtime.memmove", "0: " + resolve, "0: main.take", "0: main.main",
	} {
		log.WriteString("Trace " + strings.Replace(line, " ", " 0x7f [0/1/2/3] ", 1) + "\n")
	}
	takings, err := readLog(strings.NewReader(log.String()))
	require.NoError(t, err)
	assert.Equal(t, []int{3}, takings)
}
