package period

import (
	"math"

	"mcrt/internal/replay/timeline"
)

// Slowdown is a number of 100 MHz steps below a Cortex-A7's 1.4 GHz. The zero value is full speed.
type Slowdown int

// Slowest is 200 MHz.
const Slowest Slowdown = 12

const (
	fullSpeedSteps = 14

	// The voltage is taken to fall evenly between these.
	fullVolts    = 1.3
	slowestVolts = 0.9

	// Faults strike a running core at random, at baseFaultRate a second at full speed.
	// The rate grows exponentially as the voltage falls, by faultDecades powers of ten in all.
	baseFaultRate = 1e-6
	faultDecades  = 3
)

// Stretch is the time that work takes at this speed.
func (s Slowdown) Stretch(work timeline.Micros) timeline.Micros {
	return work * fullSpeedSteps / timeline.Micros(fullSpeedSteps-s)
}

// PowerShare is the share of its full power that a task draws. All of it is taken to go with V²f.
func (s Slowdown) PowerShare() float64 {
	volts := 1 - (1-slowestVolts/fullVolts)*s.depth()
	return volts * volts * float64(fullSpeedSteps-s) / fullSpeedSteps
}

func (s Slowdown) faultRate() float64 { return baseFaultRate * math.Pow(10, faultDecades*s.depth()) }

func (s Slowdown) depth() float64 { return float64(s) / float64(Slowest) }
