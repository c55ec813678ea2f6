package plot

import (
	"math"
	"strconv"
)

// axis is a vertical scale that starts and ends on a tick.
type axis struct {
	ticks []float64
	log   bool
}

func newAxis(series [][]float64, log bool) axis {
	a := axis{log: log}
	least, most := math.Inf(1), math.Inf(-1)
	for _, values := range series {
		for _, value := range values {
			if !math.IsNaN(value) {
				least, most = min(least, a.scale(value)), max(most, a.scale(value))
			}
		}
	}
	if least > most {
		return a
	}
	if most-least < 1e-9 {
		least--
	}
	step := roundStep((most - least) / 5)
	if log {
		step = math.Ceil(step)
	}
	for i := math.Floor(least/step + 1e-9); i <= math.Ceil(most/step-1e-9); i++ {
		tick := i * step
		if log {
			tick = math.Pow(10, tick)
		}
		a.ticks = append(a.ticks, tick)
	}
	return a
}

// roundStep is the first of 1, 2 and 5 times a power of ten that is no less than least.
func roundStep(least float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(least)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= least {
			return factor * power
		}
	}
	return 10 * power
}

func (a axis) scale(value float64) float64 {
	if a.log {
		return math.Log10(value)
	}
	return value
}

func (a axis) place(value float64) float64 {
	first, last := a.scale(a.ticks[0]), a.scale(a.ticks[len(a.ticks)-1])
	return bottom - (bottom-top)*(a.scale(value)-first)/(last-first)
}

func label(tick float64) string {
	prefixes := []string{"", "k", "M", "G", "T"}
	for len(prefixes) > 1 && math.Abs(tick) >= 1000 {
		tick, prefixes = tick/1000, prefixes[1:]
	}
	return strconv.FormatFloat(tick, 'g', 6, 64) + prefixes[0]
}
