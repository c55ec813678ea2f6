// Package plan is the default planner.
//
// A system goes in, and tables come out that share their children. Ladders of one table for each
// mode and number of faults are the floor. Tables for single states are added where the floor does
// not hold, and then where they save the most LC jobs, until the flash budget is spent.
//
// It works on all of the host's cores, but measures its effort in steps and takes every decision in
// a fixed order, so that its output depends on nothing but its input.
package plan

import (
	"context"

	"mcrt/internal/host/parallel"
	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// Name is the strategy's name, on the command line and in the file.
const Name = "default"

// Saving LC jobs may take this many steps for each byte of the flash budget, and at least leastSteps.
const (
	stepsPerByte = 14
	leastSteps   = 4e6
)

// Plan returns the tables for sys, or an *Unschedulable or a *TooLarge.
func Plan(ctx context.Context, sys *treefmt.System, options Options) ([]treefmt.Table, error) {
	p := newPlanner(sys, options)
	if err := p.acceptSomehow(ctx); err != nil {
		return nil, err
	}
	p.improve(ctx, stepsPerByte*options.MaxSize+leastSteps)
	p.unfold()
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return p.export(), nil
}

// Accepts reports whether a short search finds a tree for sys. If it does, so will Plan.
func Accepts(ctx context.Context, sys *treefmt.System, maxSize int64) bool {
	p := newPlanner(sys, Options{MaxSize: maxSize})
	return p.impossible() == nil && p.accept(ctx, hasty) == nil
}

// basis is what workers read. The planner changes it only while none of them runs.
type basis struct {
	odds     *odds
	latest   [][]timeline.Micros // see latestChecks
	floorDue [][]timeline.Micros // by level and job: the latest check that the floor can take over from
	popular  [][]*table          // by level: the tables that every edge is tried against

	safeOrders, thriftyOrders []order
	bare                      bool // plan no LC job after a switch
	eager                     bool // postpone no table
	hopeful                   bool // see cost
}

type planner struct {
	*model
	basis
	graph
	options  Options
	workers  []*worker
	rungs    []*table // of every ladder, in use or not
	surveyed int64    // steps taken outside the workers
}

func newPlanner(sys *treefmt.System, options Options) *planner {
	m := newModel(sys)
	p := &planner{
		model: m, options: options,
		basis: basis{odds: newOdds(m), latest: m.latestChecks(false)},
		graph: graph{size: treefmt.BaseSize(sys, Name), limit: options.MaxSize},
	}
	for range parallel.Workers {
		p.workers = append(p.workers, newWorker(&p.basis))
	}
	return p
}

// spent is the number of steps taken so far.
func (p *planner) spent() int64 {
	steps := p.surveyed
	for _, w := range p.workers {
		steps += w.steps
	}
	return steps
}
