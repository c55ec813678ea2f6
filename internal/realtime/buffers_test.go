package realtime

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
)

// giveBuffers gives the first task so many, and has the second take its outputs.
func giveBuffers(ts *Tasks, count int, feed Feed, staging string) {
	giver := &ts.all[0]
	giver.shelf, giver.limit, giver.flags = shelf{entries: make([]Entry, 2), buffers: make([]buffer, count)}, 1<<20, new(TaskFlags)
	giver.flags.Buffered.Store(true)
	giver.current, giver.own.holds = new(process), noOutput
	for i := range giver.buffers {
		giver.buffers[i].Offset = uint32(1 + i)
	}
	ts.connect(Supply{Staging: staging, Tasks: []TaskSupply{{Feeds: []Feed{feed}}, {}}})
}

// commitLength makes an output that is known by its length. It reports false if there was no buffer for it.
func commitLength(t *testing.T, giver *Task, length int) bool {
	if giver.showBuffers(); giver.entries[0].Next == 0 {
		return false
	}
	require.Equal(t, NoCause, giver.sealBuffer(uint64(length), 0))
	require.NoError(t, giver.Commit())
	return true
}

func TestALateTakersInputIsNotWrittenOver(t *testing.T) {
	rate := Rate{Period: 10, Deadline: 10}
	ts := &Tasks{period: 10, all: make([]Task, 2)}
	ts.all[0], ts.all[1] = Task{tasks: ts, rate: rate}, Task{tasks: ts, rate: rate}
	giveBuffers(ts, 2, Feed{To: 1, Inbox: sys.PathOf(t.TempDir() + "/in")}, t.TempDir())
	giver, taker := &ts.all[0], &ts.all[1]
	commit := func(period int) bool {
		giver.request = Request{Period: uint64(period), Job: 1}
		return commitLength(t, giver, period)
	}
	require.True(t, commit(1))
	taker.showBuffers()
	taker.busy = true
	shown := giver.entries[1]
	require.True(t, commit(2))
	assert.False(t, commit(3), "one buffer is the state, and the other in use")
	assert.Equal(t, shown, giver.entries[1])
	taker.busy = false
	assert.True(t, commit(3))
}
