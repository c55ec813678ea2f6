package plan

import (
	"context"
	"math/rand/v2"

	"mcrt/internal/host/parallel"
	"mcrt/internal/replay/timeline"
)

// climbers is the number of independent searches. It is fixed, so that the result does not depend on the host.
const climbers = 8

// climber is one seeded local search over the orders of a ladder's jobs.
type climber struct {
	trial         *ladder
	current, best recipe
	excess, least timeline.Micros // of current and of best
	random        *rand.Rand
	steps         int64
}

// climb searches for a ladder of the kept jobs that fits, for about the given number of steps.
// It returns the one that comes nearest, and whether it fits.
func (p *planner) climb(ctx context.Context, kept [2][]bool, steps int64) (*ladder, bool) {
	steps = min(steps, 20_000*int64(len(p.jobs))*int64(len(p.jobs))) // a few jobs have few orders
	team := make([]*climber, climbers)
	for i := range team {
		r := recipe{kept: kept, keys: p.pathKeys(p.heavyMode()), style: []style{steady, byPriority}[i%2]}
		team[i] = &climber{trial: newLadder(p.model, r), excess: never, least: never, random: rand.New(rand.NewPCG(uint64(i), 0))}
	}
	// Most systems fit at once, so the first heat is one trial for each style, and later ones grow.
	best, racing := team[0], team[:2]
	for heat := int64(0); ctx.Err() == nil; heat, racing = max(2*heat, 50_000), team {
		heat = min(heat, steps/climbers)
		parallel.For(len(racing), func(w, i int) { racing[i].run(p.workers[w].scheduler, heat) })
		for _, c := range racing {
			if best.least > 0 && c.least < best.least {
				best = c
			}
		}
		if best.least <= 0 || heat == steps/climbers {
			break
		}
	}
	if best.least == never {
		best.best = best.trial.recipe
	}
	return newLadder(p.model, best.best), best.least <= 0
}

// run tries orders until one fits or the climber has taken the given number of steps in all.
func (c *climber) run(s *scheduler, steps int64) {
	for c.least == never || c.least > 0 && c.steps < steps {
		before := s.steps
		if c.least != never {
			c.shake()
		}
		c.consider(c.trial.measure(s))
		if c.least > 0 {
			c.trial.justify(s)
			c.consider(c.trial.measure(s))
		}
		c.steps += s.steps - before + 1
	}
}

// consider moves on to the trial unless it is much worse. Slightly worse ones lead out of local minima.
func (c *climber) consider(excess timeline.Micros) {
	if excess > c.excess+timeline.Micros(c.random.Int64N(int64(c.trial.period/1000)+1)) {
		return
	}
	c.current, c.excess = c.trial.clone(), excess
	if excess < c.least {
		c.best, c.least = c.current, excess
	}
}

// shake makes the trial the current order with a few jobs moved, in some or all of the rungs.
func (c *climber) shake() {
	keys := c.trial.keys
	for f := range keys {
		copy(keys[f], c.current.keys[f])
	}
	jobs := len(c.trial.jobs)
	for range 1 + c.random.IntN(2+jobs/16) {
		id := c.random.IntN(jobs)
		reach := int64(c.trial.period>>(1+c.random.IntN(4))) + 1
		shift := timeline.Micros(c.random.Int64N(2*reach) - reach)
		first, last := 0, len(keys)-1
		if c.random.IntN(3) == 0 {
			first = c.random.IntN(len(keys))
			last = first + c.random.IntN(len(keys)-first)
		}
		for f := first; f <= last; f++ {
			keys[f][id] += shift
		}
	}
}
