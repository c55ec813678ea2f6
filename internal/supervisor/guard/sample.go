package guard

import (
	"errors"
	"math"
	"slices"
	"time"

	"mcrt/hwmon"
	"mcrt/internal/host/sys"
)

// assumedWindow stands in for the window of a sensor whose driver gives none.
const assumedWindow = 100 * time.Millisecond

// searchInterval is the time between looks for a first sensor. Most machines never get one, and should not wake for it often.
const searchInterval = 500 * time.Millisecond

// railReading is one rail's power, or why there is none.
type railReading struct {
	Name string
	hwmon.Reading
	Err error
}

// sample is one reading of all the chosen rails.
type sample struct {
	at      sys.Instant
	rails   []railReading
	episode *Episode // if it is a violation
}

// watts sums the rails that could be read, to the microwatt, so that rounding cannot pass a cap.
func (s sample) watts() float64 {
	var sum float64
	for _, r := range s.rails {
		sum += r.Watts
	}
	return math.Round(sum*1e6) / 1e6
}

// failed is the first rail that could not be read, or nil.
func (s sample) failed() *railReading {
	for i := range s.rails {
		if s.rails[i].Err != nil {
			return &s.rails[i]
		}
	}
	return nil
}

// timing gives the longest window and span among the rails.
func (s sample) timing() (window, span time.Duration, known bool) {
	for _, r := range s.rails {
		window, span = max(window, r.Window), max(span, r.Span)
	}
	if window == 0 {
		return assumedWindow, 2 * assumedWindow, false
	}
	return window, span, true
}

// hasSensor says whether any rail has one, working or not.
func (s sample) hasSensor() bool {
	return slices.ContainsFunc(s.rails, func(r railReading) bool { return !errors.Is(r.Err, hwmon.ErrNoSensor) })
}

// interval is the time until the next reading.
func (s sample) interval() time.Duration {
	if !s.hasSensor() {
		return searchInterval
	}
	window, _, _ := s.timing()
	return window
}
