package bench

import (
	"math"

	"mcrt/treefmt"
)

// marginPercent is added to the measured p99.
const marginPercent = 50

// Proposal gives a spec's delays for this machine: from p99 with a margin, and from the worst seen.
type Proposal struct {
	Overhead        treefmt.Micros `json:"overhead_us"`
	ModeSwitch      treefmt.Micros `json:"mode_switch_us"`
	MarginPercent   int            `json:"margin_percent"`
	WorstOverhead   treefmt.Micros `json:"worst_overhead_us"`
	WorstModeSwitch treefmt.Micros `json:"worst_mode_switch_us"`
	Recovery        treefmt.Micros `json:"recovery_us"`
	WorstRecovery   treefmt.Micros `json:"worst_recovery_us"`
}

// Propose works out the delays of a system with so many cores, from stops that were measured on so many CPUs.
//
// One thread serves all the cores, so when every core changes its job at one instant, the last start
// waits for each other core's stop and start. A command's exec is paid once an attempt, so it belongs in wcet.
func Propose(wake, worker, stop Distribution, cpus, cores int) Proposal {
	eachStart, eachStop := max(0, worker.P50-wake.P50), max(0, stop.P50-wake.P50)/float64(cpus)
	otherCores := float64(cores-1) * (eachStart + eachStop)
	unmeasuredStops := float64(cores-cpus) * eachStop
	return Proposal{
		Overhead:        withMargin(worker.P99 + otherCores),
		ModeSwitch:      withMargin(stop.P99 + unmeasuredStops),
		MarginPercent:   marginPercent,
		WorstOverhead:   withMargin(worker.Max + otherCores),
		WorstModeSwitch: withMargin(stop.Max + unmeasuredStops),
	}
}

func withMargin(us float64) treefmt.Micros { return RoundUp(us * (100 + marginPercent) / 100) }

// RoundUp rounds microseconds up to two significant digits, since a measurement is worth no more.
func RoundUp(us float64) treefmt.Micros {
	whole, step := int64(math.Ceil(min(max(us, 1), float64(treefmt.MaxPeriod)))), int64(1)
	for whole > 100*step {
		step *= 10
	}
	return treefmt.Micros((whole + step - 1) / step * step)
}
