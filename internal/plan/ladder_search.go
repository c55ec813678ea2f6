package plan

import (
	"context"
	"math/rand/v2"

	"mcrt/internal/host/parallel"
	"mcrt/internal/replay/timeline"
)

// ladderSearches is the number of independent searches. It is fixed, so that the result does not depend on the host.
const ladderSearches = 8

// ladderSearch is one seeded local search over the orders of a ladder's jobs.
type ladderSearch struct {
	trial         *ladder
	current, best ladderParams
	excess, least timeline.Micros // of current and of best
	random        *rand.Rand
	steps         int64
}

// searchLadder searches for a ladder of the kept jobs that fits, for about the given number of steps.
// It returns the one that comes nearest, and whether it fits.
func (p *planner) searchLadder(ctx context.Context, kept [2][]bool, steps int64) (*ladder, bool) {
	steps = min(steps, 20_000*int64(len(p.jobs))*int64(len(p.jobs))) // a few jobs have few orders
	searches := make([]*ladderSearch, ladderSearches)
	for i := range searches {
		r := ladderParams{kept: kept, keys: p.pathKeys(p.hardestMode()), style: []style{nonPreemptive, byPriority}[i%2]}
		searches[i] = &ladderSearch{trial: newLadder(p.model, r), excess: never, least: never, random: rand.New(rand.NewPCG(uint64(i), 0))}
	}
	// Most systems fit at once, so the first round is one trial for each style, and later ones grow.
	best, active := searches[0], searches[:2]
	for quota := int64(0); ctx.Err() == nil; quota, active = max(2*quota, 50_000), searches {
		quota = min(quota, steps/ladderSearches)
		parallel.For(len(active), func(w, i int) { active[i].run(p.workers[w].scheduler, quota) })
		for _, ls := range active {
			if best.least > 0 && ls.least < best.least {
				best = ls
			}
		}
		if best.least <= 0 || quota == steps/ladderSearches {
			break
		}
	}
	if best.least == never {
		best.best = best.trial.ladderParams
	}
	return newLadder(p.model, best.best), best.least <= 0
}

// run tries orders until one fits or the search has taken the given number of steps in all.
func (ls *ladderSearch) run(s *scheduler, steps int64) {
	for ls.least == never || ls.least > 0 && ls.steps < steps {
		before := s.steps
		if ls.least != never {
			ls.perturb()
		}
		ls.consider(ls.trial.planRungs(s))
		if ls.least > 0 {
			ls.trial.reorderByEarlyEnds(s)
			ls.consider(ls.trial.planRungs(s))
		}
		ls.steps += s.steps - before + 1
	}
}

// consider moves on to the trial unless it is much worse. Slightly worse ones lead out of local minima.
func (ls *ladderSearch) consider(excess timeline.Micros) {
	if excess > ls.excess+timeline.Micros(ls.random.Int64N(int64(ls.trial.period/1000)+1)) {
		return
	}
	ls.current, ls.excess = ls.trial.clone(), excess
	if excess < ls.least {
		ls.best, ls.least = ls.current, excess
	}
}

// perturb makes the trial the current order with a few jobs moved, in some or all of the rungs.
func (ls *ladderSearch) perturb() {
	keys := ls.trial.keys
	for f := range keys {
		copy(keys[f], ls.current.keys[f])
	}
	jobs := len(ls.trial.jobs)
	for range 1 + ls.random.IntN(2+jobs/16) {
		id := ls.random.IntN(jobs)
		spread := int64(ls.trial.period>>(1+ls.random.IntN(4))) + 1
		shift := timeline.Micros(ls.random.Int64N(2*spread) - spread)
		first, last := 0, len(keys)-1
		if ls.random.IntN(3) == 0 {
			first = ls.random.IntN(len(keys))
			last = first + ls.random.IntN(len(keys)-first)
		}
		for f := first; f <= last; f++ {
			keys[f][id] += shift
		}
	}
}
