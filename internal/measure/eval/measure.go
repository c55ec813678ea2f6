package eval

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/measure/eval/thermal"
	"mcrt/treefmt"
)

// quietPeriods is how many periods energy, temperature and reliability are taken from. In a quiet
// period every method does the same work, so none looks frugal for having dropped jobs.
const quietPeriods = 3

type verdict int

const (
	rejected verdict = iota
	overCap          // the deadlines are met, but not the TDP
	accepted
)

func (v verdict) String() string { return [...]string{"rejected", "over TDP", "accepted"}[v] }

// measure is one figure of a method on a system.
type measure int

const (
	qosMixed measure = iota
	qosHi
	qosHiLowest
	peakWatts
	joules
	peakCelsius
	nines
	treeBytes
	measureCount
)

var measures = [measureCount]struct{ column, title, format string }{
	qosMixed:    {"qos_percent", "QoS, mixed periods (%)", "%.1f"},
	qosHi:       {"qos_hi_percent", "QoS with an overrun (%)", "%.1f"},
	qosHiLowest: {"qos_hi_lowest_percent", "Lowest QoS with an overrun (%)", "%.1f"},
	peakWatts:   {"peak_watts", "Peak power (W)", "%.2f"},
	joules:      {"joules", "Energy a period (J)", "%.3f"},
	peakCelsius: {"peak_celsius", "Peak temperature (°C)", "%.2f"},
	nines:       {"reliability_nines", "Reliability (nines)", "%.1f"},
	treeBytes:   {"tree_bytes", "Tree size (bytes)", "%.0f"},
}

// result is what one method made of one system.
type result struct {
	verdict verdict
	sampled bool                  // accepted on a sample of the tree
	figures [measureCount]float64 // NaN where there is none
	power   []period.Step         // of the quiet periods; kept for named systems only
}

func noResult() (r result) {
	for m := range r.figures {
		r.figures[m] = math.NaN()
	}
	return r
}

func (s *subject) measure(ctx context.Context, c Config) error {
	var tree *treefmt.Tree
	for m := range methodCount {
		if err := ctx.Err(); err != nil {
			return err
		}
		planned, err := m.plan(ctx, s, c, tree)
		if m == byDefault {
			tree = planned.tree
		}
		if err == nil {
			s.results[m], err = s.replay(planned, c.Scenarios)
		}
		if isRejection(err) {
			s.results[m] = noResult()
		} else if err != nil {
			return fmt.Errorf("%s on %s: %w", m, s.name, err)
		}
	}
	return nil
}

// replay takes a schedule through the system's worlds, which are the same for every method.
func (s *subject) replay(planned schedule, scenarios int) (result, error) {
	r := noResult()
	r.verdict, r.sampled = accepted, planned.sampled
	if planned.overCap {
		r.verdict = overCap
	}
	if planned.treeBytes > 0 {
		r.figures[treeBytes] = math.Round(planned.treeBytes)
	}
	random := rand.New(rand.NewPCG(s.seed, 2))
	if err := s.replayQuiet(&r, planned, random); err != nil {
		return r, err
	}
	err := s.replayWithEvents(&r, planned, random, scenarios)
	return r, err
}

func (s *subject) replayQuiet(r *result, planned schedule, random *rand.Rand) error {
	var power []period.Step
	var failure float64
	for range quietPeriods {
		record, err := planned.replay(period.Quiet(s.sys, random))
		if err != nil {
			return err
		}
		power = append(power, record.Power(s.sys)...)
		failure += record.Failure(s.sys, planned.tolerated) / quietPeriods
	}
	r.figures[peakWatts] = period.PeakWatts(power)
	r.figures[joules] = period.Joules(power) / quietPeriods
	r.figures[peakCelsius] = thermal.PeakCelsius(power)
	if failure > 0 {
		r.figures[nines] = -math.Log10(failure)
	}
	if s.experiment == namedGroup {
		r.power = power
	}
	return nil
}

// replayWithEvents gives every other period an overrun.
func (s *subject) replayWithEvents(r *result, planned schedule, random *rand.Rand, scenarios int) error {
	var mixed, hi mean
	r.figures[qosHiLowest] = 100
	for i := range scenarios {
		overrun := i%2 == 0
		record, err := planned.replay(period.WithEvents(s.sys, random, overrun))
		if err != nil {
			return err
		}
		r.figures[peakWatts] = max(r.figures[peakWatts], period.PeakWatts(record.Power(s.sys)))
		qos := 100 * record.QoS(s.sys)
		mixed.add(qos)
		if overrun {
			hi.add(qos)
			r.figures[qosHiLowest] = min(r.figures[qosHiLowest], qos)
		}
	}
	r.figures[qosMixed], r.figures[qosHi] = mixed.value(), hi.value()
	return nil
}
