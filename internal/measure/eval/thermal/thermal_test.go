package thermal

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
)

func step(micros timeline.Micros, watts ...float64) period.Step {
	return period.Step{Length: micros, Watts: watts}
}

// One node under a square wave peaks at PR(1 - e^(-on/τ)) / (1 - e^(-(on+off)/τ)).
func TestASquareWaveMatchesTheClosedForm(t *testing.T) {
	const watts = 0.9
	for _, c := range []struct{ on, off timeline.Micros }{{100, 300}, {1000, 2000}, {3000, 500}, {200_000, 800_000}} {
		on, whole := float64(c.on)/1e6, float64(c.on+c.off)/1e6
		want := ambientCelsius + packageResistance*watts*on/whole +
			watts*verticalResistance*math.Expm1(-on/timeConstant)/math.Expm1(-whole/timeConstant)
		assert.InDelta(t, want, PeakCelsius([]period.Step{step(c.on, watts), step(c.off, 0)}), 0.01, "%+v", c)
	}
}

// A hot core beside an idle one sees its own way down in parallel with the way through its neighbour.
func TestANeighbourMatchesTheClosedForm(t *testing.T) {
	resistance := 1 / (1/verticalResistance + 1/(lateralResistance+verticalResistance))
	assert.InDelta(t, ambientCelsius+packageResistance+resistance, PeakCelsius([]period.Step{step(1e6, 1, 0)}), 0.001)
}

func TestDiagonalCoresStayCoolerThanAdjacentOnes(t *testing.T) {
	diagonal := PeakCelsius([]period.Step{step(1e6, 1, 0, 0, 1)})
	assert.Less(t, diagonal, PeakCelsius([]period.Step{step(1e6, 1, 1, 0, 0)}))
	assert.Less(t, diagonal, PeakCelsius([]period.Step{step(1e6, 1, 0, 1, 0)}))
}

func TestHotSpotFiles(t *testing.T) {
	assert.Equal(t, "core0\tcore1\n1.0000\t0.0000\n0.5000\t0.2500\n0.0000\t0.2500\n",
		string(PowerTrace([]period.Step{step(1500, 1, 0), step(1000, 0, 0.5)}, 1000)))
	assert.Contains(t, string(Floorplan(4)), "\ncore2\t0.001000\t0.001000\t0.000000\t0.001000\n")
}
