package compile

import (
	"context"
	"slices"
	"strconv"

	"mcrt/internal/host/parallel"
	"mcrt/internal/plan"
	"mcrt/internal/proof/chain"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

// Remedy is one change to a spec with which the default strategy plans it.
type Remedy struct {
	Key   string `json:"key"`
	Value string `json:"value"` // as the spec would have it
	Now   string `json:"now"`
}

// setting is a key of the spec that can be changed, one step at a time, towards an easier system.
type setting struct {
	key   string
	steps int
	relax func(sys *treefmt.System, steps int)
	value func(sys *treefmt.System) string
}

// Remedies finds, for the period, the cores, k, the TDP, a handover and jitter, the nearest value with which sys plans.
// Each has been planned. The search is short, so a nearer value may plan too.
func Remedies(ctx context.Context, sys *treefmt.System, maxSize int64) []Remedy {
	settings := []setting{periodSetting(sys)}
	for cluster := range sys.ClusterCount() {
		settings = append(settings, coresSetting(sys, cluster))
	}
	settings = append(settings, faultsSetting(sys), tdpSetting(sys), recoverySetting(sys), jitterSetting(sys))
	found := make([]Remedy, len(settings))
	parallel.For(len(settings), func(_, i int) {
		s := settings[i]
		steps, ok := leastSteps(s.steps, func(steps int) bool {
			changed := s.relaxed(sys, steps)
			return spec.Build(changed) == nil && plan.Accepts(ctx, changed, maxSize)
		})
		if ok && chain.FirstTooOld(s.relaxed(sys, steps)) == nil {
			found[i] = Remedy{Key: s.key, Value: s.value(s.relaxed(sys, steps)), Now: s.value(sys)}
		}
	})
	return slices.DeleteFunc(found, func(r Remedy) bool { return r.Key == "" })
}

// leastSteps bisects for the fewest steps, from 1 to most, that are enough.
func leastSteps(most int, enough func(steps int) bool) (int, bool) {
	if most < 1 {
		return 0, false
	}
	if !enough(most) { // the tree for a great many cores may be too large
		return 1, most > 1 && enough(1)
	}
	tooFew := 0
	for most-tooFew > 1+most/50 {
		// Small changes are the likely answer, and the cheapest to plan.
		if try := min((tooFew+most)/2, 4*tooFew+4); enough(try) {
			most = try
		} else {
			tooFew = try
		}
	}
	return most, true
}

func (s setting) relaxed(sys *treefmt.System, steps int) *treefmt.System {
	changed := *sys
	changed.Tasks = slices.Clone(sys.Tasks)
	s.relax(&changed, steps)
	return &changed
}

// roundStep is a power of ten that is from a thousandth to a hundredth of value.
func roundStep(value int64) int64 {
	step := int64(1)
	for step*1000 <= value {
		step *= 10
	}
	return step
}

// periodSetting stretches every task's period alike, and each deadline that is at its period's end.
func periodSetting(sys *treefmt.System) setting {
	grain := int64(sys.Period) // the longest time that divides every period
	for _, t := range sys.Tasks {
		for other := int64(t.Period); other != 0; {
			grain, other = other, grain%other
		}
	}
	step := roundStep(grain)
	longest := min(1000*grain, int64(treefmt.MaxPeriod)/(int64(sys.Period)/grain))
	return setting{
		key: "period", steps: int(longest/step - grain/step),
		relax: func(sys *treefmt.System, steps int) {
			stretch := func(period treefmt.Micros) treefmt.Micros {
				return treefmt.Micros(int64(period) / grain * (grain/step + int64(steps)) * step)
			}
			sys.Period = stretch(sys.Period)
			for i := range sys.Tasks {
				t := &sys.Tasks[i]
				if t.Deadline == t.Period {
					t.Deadline = stretch(t.Deadline)
				}
				t.Period = stretch(t.Period)
			}
		},
		value: func(sys *treefmt.System) string { return sys.Period.String() },
	}
}

// coresSetting has no steps if they would give other numbers to cores to which tasks are tied.
func coresSetting(sys *treefmt.System, cluster treefmt.ClusterID) setting {
	s := setting{key: "cores", value: spec.FormatCores, relax: func(sys *treefmt.System, steps int) {
		if sys.Cores, sys.Clusters = sys.Cores+steps, slices.Clone(sys.Clusters); len(sys.Clusters) > 0 {
			sys.Clusters[cluster].Cores += steps
		}
	}}
	first, end := sys.CoresOf(cluster)
	if !slices.ContainsFunc(sys.WithBackground().Tasks, func(t treefmt.Task) bool { return t.Core >= end }) {
		s.steps = min(len(sys.Jobs)-(end-first), treefmt.MaxCores-sys.Cores)
	}
	return s
}

func faultsSetting(sys *treefmt.System) setting {
	return setting{
		key: "faults", steps: sys.Faults,
		relax: func(sys *treefmt.System, steps int) { sys.Faults -= steps },
		value: func(sys *treefmt.System) string { return strconv.Itoa(sys.Faults) },
	}
}

func tdpSetting(sys *treefmt.System) setting {
	s := setting{key: "tdp", value: func(sys *treefmt.System) string { return sys.TDP.String() }}
	if sys.TDP == 0 {
		return s
	}
	var highest treefmt.Milliwatts
	for _, t := range sys.Tasks {
		highest = max(highest, slices.MaxFunc(t.Choices(), treefmt.ByPower).Power)
	}
	tdp, step := int64(sys.TDP), roundStep(int64(sys.TDP))
	unbound := min(int64(sys.BasePower)+int64(sys.Cores)*int64(highest)+step, int64(treefmt.MaxPower))
	s.steps = int(unbound/step - tdp/step)
	s.relax = func(sys *treefmt.System, steps int) { sys.TDP = treefmt.Milliwatts((tdp/step + int64(steps)) * step) }
	return s
}

// recoverySetting has steps only if a killed LC job is given that time.
func recoverySetting(sys *treefmt.System) setting {
	step := treefmt.Micros(roundStep(int64(sys.Recovery)))
	return setting{
		key: "recovery", steps: int(sys.Handover() / step),
		relax: func(sys *treefmt.System, steps int) { sys.Recovery -= treefmt.Micros(steps) * step },
		value: func(sys *treefmt.System) string { return sys.Recovery.String() },
	}
}

// jitterSetting raises the smallest jitter, and each other one that it passes.
func jitterSetting(sys *treefmt.System) setting {
	least := func(sys *treefmt.System) (jitter, longestPeriod treefmt.Micros) {
		jitter = treefmt.Never
		for _, t := range sys.Tasks {
			if t.HasJitter {
				jitter, longestPeriod = min(jitter, t.Jitter), max(longestPeriod, t.Period)
			}
		}
		return jitter, longestPeriod
	}
	now, most := least(sys)
	step := treefmt.Micros(roundStep(int64(most)))
	return setting{
		key: "jitter", steps: int((most - min(now, most)) / step),
		relax: func(sys *treefmt.System, steps int) {
			for i := range sys.Tasks {
				if t := &sys.Tasks[i]; t.HasJitter {
					t.Jitter = max(t.Jitter, min((now/step+treefmt.Micros(steps))*step, t.Period))
				}
			}
		},
		value: func(sys *treefmt.System) string {
			jitter, _ := least(sys)
			return jitter.String()
		},
	}
}

// blockingName looks among the first few names in uses for one without which sys plans.
func blockingName(ctx context.Context, sys *treefmt.System, maxSize int64) (name string, found bool) {
	const tried = 8
	names, _ := sys.Users()
	for _, name := range names[:min(len(names), tried)] {
		without := setting{relax: func(sys *treefmt.System, _ int) {
			for i := range sys.Tasks {
				sys.Tasks[i].Uses = slices.DeleteFunc(slices.Clone(sys.Tasks[i].Uses), func(used string) bool { return used == name })
			}
		}}
		if plan.Accepts(ctx, without.relaxed(sys, 1), maxSize) {
			return name, true
		}
	}
	return "", false
}
