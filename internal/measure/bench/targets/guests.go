package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"mcrt/internal/host/sys"
	"mcrt/internal/measure/bench/switches"
	"mcrt/internal/plan"
	"mcrt/internal/plan/compile"
	"mcrt/internal/spec"
	"mcrt/internal/spec/gen"
	"mcrt/treefmt"
)

// guests times the state machine at each instant at which it chooses a guest: the answer, the successors and the choice.
func (s *session) guests(ctx context.Context) error {
	var medians []float64
	for _, jobs := range []int{50, 5000} {
		system, err := gen.System(fourCores(jobs, 1))
		if err != nil {
			return err
		}
		system.Slack = treefmt.AllSlack
		if err := spec.Build(system); err != nil {
			return err
		}
		planned, err := compile.Tree(ctx, system, compile.Default, plan.Options{MaxSize: plan.DefaultMaxSize})
		if err != nil {
			return err
		}
		costs := choiceCosts(switches.NewLender(planned.Tree), 10*s.rounds)
		medians = append(medians, costs[len(costs)/2])
		s.inform(fmt.Sprintf("choosing a guest, warm, four cores: %d jobs", jobs), "p50 %.0f ns, longest %.0f ns", costs[len(costs)/2], slices.Max(costs))
	}
	s.compare("choosing a guest, 5,000 jobs against 50", medians[1], medians[0], 2, "ns")
	return nil
}

// choiceCosts are in nanoseconds, with one reading of the clock, and sorted. Each is the least of that instant's in all periods, which leaves interrupts out.
func choiceCosts(lender *switches.Lender, periods int) (costs []float64) {
	var began sys.Instant
	var choice, guests int
	lender.OnInstant = func() {
		if took := float64(sys.Now().Sub(began)); lender.Guests > guests {
			if choice == len(costs) {
				costs = append(costs, math.Inf(1))
			}
			costs[choice] = min(costs[choice], took)
			choice, guests = choice+1, lender.Guests
		}
		began = sys.Now()
	}
	for range periods {
		choice, guests = 0, 0
		lender.Period()
	}
	slices.Sort(costs)
	return costs
}
