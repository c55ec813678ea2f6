package guard

import (
	"fmt"
	"time"

	"mcrt/internal/host/sys"
)

const (
	logBurst = 10
	logEvery = 5 * time.Second
)

// quietLog keeps a condition that comes and goes with every window from filling the log.
type quietLog struct {
	write   func(at sys.Instant, text string)
	busy    sys.Instant // when the lines so far would be paid off, at one each logEvery
	skipped int
}

// print writes a warning unless too many lines came before it, and says whether it did.
func (q *quietLog) print(at sys.Instant, text string) bool {
	if q.busy.Sub(at) > (logBurst-1)*logEvery {
		q.skipped++
		return false
	}
	q.busy = max(q.busy, at).Add(logEvery)
	if q.skipped > 0 {
		text += fmt.Sprintf(" (and %d more like it since the last)", q.skipped)
		q.skipped = 0
	}
	q.write(at, "warning: "+text)
	return true
}
