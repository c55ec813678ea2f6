package guard

import (
	"cmp"
	"maps"
	"slices"
)

// A reading may pass its prediction by this much unremarked: the sensor's coarsest step, and
// a share for the shunt's and the chip's tolerances.
const (
	marginWatts = 0.025
	marginShare = 0.05
)

// Suspect is a task that ran in windows which drew more than the plan predicted.
type Suspect struct {
	Task          string  `json:"task"`
	DeclaredWatts float64 `json:"declared_watts"`
	Readings      int64   `json:"readings"` // in whose window it ran
	Above         int64   `json:"above"`    // those of them above the prediction
	ExcessWatts   float64 `json:"excess_watts"`
}

func (s Suspect) share() float64 { return float64(s.Above) / float64(s.Readings) }

// predictions compares readings with the declared powers of what ran.
type predictions struct {
	above     int64
	idleCount int64
	idleSum   float64
	tasks     map[string]*Suspect
}

func exceeds(measured, predicted float64) bool {
	return measured > predicted*(1+marginShare)+marginWatts
}

// idle is the mean power of the windows in which nothing ran.
func (p *predictions) idle() float64 { return p.idleSum / float64(max(1, p.idleCount)) }

// add takes a reading, and the tasks' declared power over its window. It returns the tasks
// that are suspected for the first time.
func (p *predictions) add(measured, base, declared float64, ran history) (fresh []string) {
	if exceeds(measured, base+declared) {
		p.above++
	}
	if len(ran) == 0 {
		p.idleCount++
		p.idleSum += measured
		return nil
	}
	predicted := max(base, p.idle()) + declared // a base_power that is too low is no task's fault
	var seen []*Suspect
	for _, s := range ran {
		task := p.task(s.task().Name)
		if slices.Contains(seen, task) {
			continue
		}
		seen = append(seen, task)
		task.DeclaredWatts = watts(s.task().Power)
		task.Readings++
		if exceeds(measured, predicted) {
			task.ExcessWatts = max(task.ExcessWatts, measured-predicted)
			if task.Above++; task.Above == 1 {
				fresh = append(fresh, task.Task)
			}
		}
	}
	return fresh
}

func (p *predictions) task(name string) *Suspect {
	if p.tasks[name] == nil {
		if p.tasks == nil {
			p.tasks = map[string]*Suspect{}
		}
		p.tasks[name] = &Suspect{Task: name}
	}
	return p.tasks[name]
}

// suspects puts first the task whose own windows were most often too high: an innocent one
// shares only some of its windows with the culprit.
func (p *predictions) suspects() []Suspect {
	var list []Suspect
	for _, name := range slices.Sorted(maps.Keys(p.tasks)) {
		if task := *p.tasks[name]; task.Above > 0 {
			task.ExcessWatts = rounded(task.ExcessWatts)
			list = append(list, task)
		}
	}
	slices.SortStableFunc(list, func(a, b Suspect) int { return cmp.Compare(b.share(), a.share()) })
	return list
}
