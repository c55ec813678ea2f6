package eval

import (
	"math"
	"slices"
)

// group is a set of measured systems, to be averaged.
type group []*subject

func (g group) where(keep func(*subject) bool) group {
	return slices.DeleteFunc(slices.Clone(g), func(s *subject) bool { return !keep(s) })
}

func (g group) at(experiment string, value float64) group {
	return g.where(func(s *subject) bool { return s.experiment == experiment && s.value == value })
}

func (g group) named() group { return g.at(namedGroup, 0) }

// asInPaper keeps the systems of the experiments that the paper made.
func (g group) asInPaper() group {
	return g.where(func(s *subject) bool {
		return slices.ContainsFunc(experiments, func(e experiment) bool { return e.name == s.experiment && !e.ours })
	})
}

func (g group) loaded(above, upTo float64) group {
	return g.where(func(s *subject) bool { return s.load > above && s.load <= upTo })
}

func (g group) scheduledBy(m method) group {
	return g.where(func(s *subject) bool { return s.results[m].verdict != rejected })
}

// common keeps the systems whose deadlines every method meets, on which figures compare like with like.
func (g group) common() group {
	for m := range methodCount {
		g = g.scheduledBy(m)
	}
	return g
}

func (g group) sampled(m method) group {
	return g.where(func(s *subject) bool { return s.results[m].sampled })
}

// percentAtLeast is the share of systems with the given verdict or a better one.
func (g group) percentAtLeast(m method, v verdict) float64 {
	return 100 * float64(len(g.where(func(s *subject) bool { return s.results[m].verdict >= v }))) / float64(len(g))
}

// mean is over the systems for which the method has the figure.
func (g group) mean(m method, of measure) float64 {
	return g.meanOf(func(s *subject) float64 { return s.results[m].figures[of] })
}

func (g group) meanOf(figure func(*subject) float64) float64 {
	var total mean
	for _, s := range g {
		total.add(figure(s))
	}
	return total.value()
}

// mean passes over NaN, and is NaN if there was nothing else.
type mean struct{ sum, count float64 }

func (m *mean) add(value float64) {
	if !math.IsNaN(value) {
		m.sum, m.count = m.sum+value, m.count+1
	}
}

func (m *mean) value() float64 { return m.sum / m.count }

// averaged gives the systems of one point over which a method's figures are averaged. Where loads
// are mixed, a method that accepts heavier systems would otherwise seem to use more power.
func (g group) averaged(e experiment, m method) group {
	if e.name == overLoad {
		return g.scheduledBy(m)
	}
	return g.common()
}
