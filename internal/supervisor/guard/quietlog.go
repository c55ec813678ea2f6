package guard

import (
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"mcrt/internal/host/sys"
)

const (
	logBurst = 10
	logEvery = 5 * time.Second
)

// quietLog keeps a condition that comes and goes with every window from filling the log.
type quietLog struct {
	write   func(at sys.Instant, text string)
	lines   *rate.Limiter
	latest  sys.Instant
	skipped int
}

func newQuietLog(write func(at sys.Instant, text string)) quietLog {
	return quietLog{write: write, lines: rate.NewLimiter(rate.Every(logEvery), logBurst)}
}

// print writes a warning unless too many lines came before it, and says whether it did.
func (q *quietLog) print(at sys.Instant, text string) bool {
	// Some lines are about an earlier sample, and a limiter that is set back credits the same time twice.
	q.latest = max(q.latest, at)
	if !q.lines.AllowN(time.Unix(0, int64(q.latest)), 1) {
		q.skipped++
		return false
	}
	if q.skipped > 0 {
		text += fmt.Sprintf(" (and %d more like it since the last)", q.skipped)
		q.skipped = 0
	}
	q.write(at, "warning: "+text)
	return true
}
