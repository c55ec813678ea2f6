package runlog

import "time"

// What one source may write.
const (
	linesPerSecond = 100
	burst          = 250
)

// Limit is one source's share of the log. It belongs to one goroutine.
type Limit struct {
	log     *Log
	source  string
	paidTo  time.Time // each line costs time; a source may be a burst in debt
	dropped uint64
	told    time.Time
}

// Limit gives a source its share.
func (l *Log) Limit(source string) *Limit { return &Limit{log: l, source: source} }

// Printf logs a line if the share allows it.
func (l *Limit) Printf(format string, args ...any) {
	if l.allow(time.Now()) {
		l.log.Printf(format, args...)
	}
}

func (l *Limit) allow(now time.Time) bool {
	const cost = time.Second / linesPerSecond
	if l.paidTo.Before(now) {
		l.paidTo = now
	}
	if l.paidTo.Sub(now) >= burst*cost {
		l.dropped++
		l.log.lost.Add(1)
		return false
	}
	l.paidTo = l.paidTo.Add(cost)
	if l.dropped > 0 && now.Sub(l.told) >= time.Second {
		l.told = now
		l.Flush()
	}
	return true
}

// Flush says how many lines were dropped since it last did.
func (l *Limit) Flush() {
	if l.dropped > 0 {
		l.log.Printf("warning: %s wrote over %d lines a second; %d were dropped", l.source, linesPerSecond, l.dropped)
		l.dropped = 0
	}
}
