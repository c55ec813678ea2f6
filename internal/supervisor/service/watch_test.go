package service

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAWatchdogIsFedOnlyWhileTheDispatcherMoves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const timeout = 2 * time.Second
		var progress, feeds atomic.Uint64
		stop := startWatch(timeout, signsOfLife{progress.Load, func() bool { return false }}, func() { feeds.Add(1) })
		dispatch := func(span time.Duration) {
			for range span / (100 * time.Millisecond) {
				time.Sleep(50 * time.Millisecond)
				progress.Add(1)
				time.Sleep(50 * time.Millisecond)
			}
			synctest.Wait()
		}

		dispatch(timeout)
		assert.EqualValues(t, 4, feeds.Load())
		time.Sleep(10 * timeout)
		assert.EqualValues(t, 4, feeds.Load(), "fed during a hang")
		dispatch(timeout)
		assert.EqualValues(t, 8, feeds.Load())
		stop()
		dispatch(timeout)
		assert.EqualValues(t, 8, feeds.Load(), "fed after the stop")
	})
}

func TestTheBeatFitsTheTimeout(t *testing.T) {
	assert.Equal(t, 250*time.Millisecond, beatFor(time.Second))
	assert.Equal(t, time.Second, beatFor(15*time.Second))
	assert.Equal(t, time.Second, beatFor(0), "with no watchdog, the status is still refreshed")
}
