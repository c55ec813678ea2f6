package worker

import (
	"math"
	"sync"
	"time"
)

// instant is a reading of CLOCK_MONOTONIC, in nanoseconds.
type instant int64

// time counts from the present, so that the result has the wall clock's latest setting.
func (i instant) time() time.Time {
	zero := clockZero()
	now := time.Now()
	return now.Add(time.Duration(i) - now.Sub(zero))
}

// clockZero is when CLOCK_MONOTONIC read 0. Go reads the same clock, but hides the number.
// A task may be stopped between two readings, so the closest of several pairs is taken.
var clockZero = sync.OnceValue(func() (zero time.Time) {
	closest := time.Duration(math.MaxInt64)
	for range 4 {
		before := time.Now()
		reading := monotonic()
		if gap := time.Since(before); gap < closest {
			closest, zero = gap, before.Add(-time.Duration(reading))
		}
	}
	return zero
})
