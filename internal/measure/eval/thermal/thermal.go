// Package thermal turns the cores' power into temperature with an RC network, and writes the same
// power for HotSpot.
//
// Steps of power come in; a peak temperature, or HotSpot's input files, go out. It runs on the caller's thread.
//
// Each core is one node of a grid, with a heat capacity, a resistance to each neighbour and one down
// to the package. The package takes minutes to warm, so it sits where the mean power puts it.
package thermal

import (
	"math"
	"slices"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
)

// A core is a square of silicon on a layer of paste. Thicknesses, materials and cooling are HotSpot's
// defaults; the side is an assumption. All in SI units.
const (
	coreSide = 1e-3
	coreArea = coreSide * coreSide

	dieThickness      = 150e-6
	dieConductivity   = 130.0
	dieHeatCapacity   = 1630300 // per cubic metre
	pasteThickness    = 20e-6
	pasteConductivity = 4

	capacity           = dieHeatCapacity * dieThickness * coreArea
	verticalResistance = (dieThickness/dieConductivity + pasteThickness/pasteConductivity) / coreArea
	lateralResistance  = 1 / (dieConductivity * dieThickness)
	packageResistance  = 1.042
	ambientCelsius     = 45

	timeConstant = verticalResistance * capacity

	// No mode of the network is slower than timeConstant, so after this long nothing changes any more.
	settlingTime = 12 * timeConstant
	maxTimeStep  = timeConstant / 10
)

// PeakCelsius is the highest temperature of any core while the steps repeat for ever.
func PeakCelsius(steps []period.Step) float64 {
	var micros timeline.Micros
	for _, s := range steps {
		micros += s.Length
	}
	seconds := float64(micros) / 1e6
	c := newChip(len(steps[0].Watts))
	for elapsed := 0.0; elapsed < settlingTime; elapsed += seconds {
		c.heat(steps)
	}
	return ambientCelsius + packageResistance*period.Joules(steps)/seconds + c.heat(steps)
}

// columns is the width of the most nearly square grid that holds the cores.
func columns(cores int) int { return int(math.Ceil(math.Sqrt(float64(cores)))) }

type chip struct {
	neighbours    [][2]int
	rise          []float64 // of each core above the package, in kelvin
	halfway, flow []float64
}

func newChip(cores int) *chip {
	c := &chip{rise: make([]float64, cores), halfway: make([]float64, cores), flow: make([]float64, cores)}
	width := columns(cores)
	for core := range cores {
		if core%width > 0 {
			c.neighbours = append(c.neighbours, [2]int{core - 1, core})
		}
		if core >= width {
			c.neighbours = append(c.neighbours, [2]int{core - width, core})
		}
	}
	return c
}

// heat integrates by the midpoint rule, and returns the highest rise on the way.
func (c *chip) heat(steps []period.Step) (peak float64) {
	for _, s := range steps {
		seconds := min(float64(s.Length)/1e6, settlingTime)
		count := math.Ceil(seconds / maxTimeStep)
		for range int(count) {
			c.advance(c.halfway, c.rise, s.Watts, seconds/count/2)
			c.advance(c.rise, c.halfway, s.Watts, seconds/count)
			peak = max(peak, slices.Max(c.rise))
		}
	}
	return peak
}

// advance sets to as the present rise, moved on by the heat that flows at the given temperatures.
func (c *chip) advance(to, at, watts []float64, seconds float64) {
	for core := range c.flow {
		c.flow[core] = watts[core] - at[core]*(1/verticalResistance)
	}
	for _, pair := range c.neighbours {
		across := (at[pair[0]] - at[pair[1]]) * (1 / lateralResistance)
		c.flow[pair[0]] -= across
		c.flow[pair[1]] += across
	}
	for core, flow := range c.flow {
		to[core] = c.rise[core] + flow*seconds*(1/capacity)
	}
}
