package runlog

import (
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func logOf(t *testing.T, written string) string {
	var text strings.Builder
	log := New(&text)
	output, err := log.Output("nav")
	require.NoError(t, err)
	_, err = output.File.WriteString(written)
	require.NoError(t, err)
	output.Close()
	log.Close()
	return text.String()
}

func TestOutputStaysTextUnderItsTasksName(t *testing.T) {
	assert.Equal(t, "[nav] 100%s\n[nav] \ufffd[2J\ufffderror: no\n[nav] last\n", logOf(t, "100%s\r\n\x1b[2J\rerror: no\nlast"))
}

func TestLongLinesAreSplit(t *testing.T) {
	assert.Equal(t, 3, strings.Count(logOf(t, strings.Repeat("x", 2*longestLine+1)), "[nav] "))
}

func TestLimitAllowsABurstAndThenItsRate(t *testing.T) {
	var text strings.Builder
	log := New(&text)
	limit, start, allowed := log.Limit("task nav"), time.Now(), 0
	for ms := range 10_000 {
		if limit.allow(start.Add(time.Duration(ms) * time.Millisecond)) {
			allowed++
		}
	}
	log.Close()
	assert.InDelta(t, burst+10*linesPerSecond, allowed, 1)
	assert.EqualValues(t, 10_000-allowed, log.Lost())
	assert.Equal(t, 10, strings.Count(text.String(), "warning: task nav wrote over"))
}

func TestAStuckReaderBlocksNobody(t *testing.T) {
	reader, writer := io.Pipe()
	log := New(writer)
	for range 2 * backlog {
		log.Printf("line")
	}
	assert.GreaterOrEqual(t, log.Lost(), uint64(backlog-1))
	require.NoError(t, reader.Close())
	log.Close()
}
