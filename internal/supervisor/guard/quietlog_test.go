package guard

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

func TestEachWatchHasItsOwnBurstAndThenItsRate(t *testing.T) {
	const start = sys.Instant(time.Hour)
	var last string
	a := newAccount(&treefmt.System{}, start, "", nil, func(_ sys.Instant, text string) { last = text })
	for _, log := range []*quietLog{&a.log, &a.cap.log, &a.climate.log} {
		for range logBurst {
			assert.True(t, log.print(start, "hot"))
		}
		assert.False(t, log.print(start.Add(logEvery-time.Microsecond), "hot"))
		assert.True(t, log.print(start.Add(logEvery), "hot"))
		assert.Equal(t, "warning: hot (and 1 more like it since the last)", last)
	}
}

func TestALineAboutAnEarlierInstantEarnsNoMoreLines(t *testing.T) {
	const now = sys.Instant(time.Hour)
	lines := 0
	a := newAccount(&treefmt.System{}, 0, "", nil, func(sys.Instant, string) { lines++ })
	for range 2 * logBurst {
		a.log.print(now, "the TDP is not verified")
		a.log.print(now.Add(-logEvery), "measured too much")
	}
	assert.Equal(t, logBurst, lines)
}
