package main

import "math"

// In metres, seconds and radians.
const (
	tick, gravity, length = 0.01, 9.81, 0.5
	// The inner loop settles in about half a second, and the outer in five.
	angleGain, turnGain, placeGain, speedGain = 50, 7, 1, 1.8
	// The cart is asked to go to and fro this far, and to change over after so many steps.
	trip, stepsPerTrip = 0.5, 1000
)

// cart is the plant's state.
type cart struct {
	Step                      int64
	Place, Speed, Angle, Turn float64
}

// start leans a little.
var start = cart{Angle: 0.1}

// push is an acceleration of the cart, and the step for which it was worked out.
type push struct {
	Step         int64
	Acceleration float64
}

// lean is the angle that the outer loop asks of the inner.
type lean struct{ Angle float64 }

func (c cart) next(p push) cart {
	c.Step++
	c.Turn += tick * (gravity*math.Sin(c.Angle) - p.Acceleration*math.Cos(c.Angle)) / length
	c.Speed += tick * p.Acceleration
	c.Angle += tick * c.Turn
	c.Place += tick * c.Speed
	return c
}

// balance holds the pendulum at the angle asked for.
func (c cart) balance(want lean) push {
	return push{c.Step, gravity*math.Tan(c.Angle) + angleGain*(c.Angle-want.Angle) + turnGain*c.Turn}
}

// position leans the pendulum towards where the cart should be.
func (c cart) position() lean {
	target := trip * float64(c.Step/stepsPerTrip%2)
	return lean{(placeGain*(target-c.Place) - speedGain*c.Speed) / gravity}
}
