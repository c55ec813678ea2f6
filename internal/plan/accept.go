package plan

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// effort is how many steps each search for a first tree may take. A step takes some 30 ns on a server.
type effort struct {
	floor, secure int64
	seed          int64 // for each ladder with LC jobs; 0 to plan no LC job after a switch
}

var (
	thorough = effort{floor: 16e6, secure: 160e6, seed: 4e6}
	// frugal makes the smallest tree.
	frugal = effort{floor: 16e6, secure: 160e6}
	// hasty is for trying many variants of a system. Plan tries it too, so what it accepts, Plan does.
	hasty = effort{floor: 1e6, secure: 6e6}
)

// accept plants a root that keeps the guarantee, and does not yet care how many LC jobs it loses.
func (p *planner) accept(ctx context.Context, e effort) error {
	p.options.Report(Progress{Stage: "planning the ladder"})
	p.rungs = nil
	var full *ladder
	if e.seed > 0 {
		var fits bool
		full, fits = p.climb(ctx, p.keeping(p.low, p.low), e.seed)
		if fits && p.plantOn(full) {
			return ctx.Err()
		}
		p.adopt(full)
	}
	floor, _ := p.climb(ctx, p.keeping(0, 0), e.floor)
	p.adopt(floor)
	p.setOrders(floor, full)
	if e.seed > 0 {
		p.adoptPartial(ctx, e.seed)
	}
	if err := ctx.Err(); err != nil {
		return err
	}

	p.options.Report(Progress{Stage: "securing the HC jobs"})
	p.offerRungs()
	p.bare = e.seed == 0
	defer func() { p.bare = false }()
	w := p.workers[0]
	w.begin(e.secure, p.limit)
	root, failed := w.secure(w.startState())
	switch {
	case failed != nil && w.room < 0:
		return &TooLarge{Size: p.limit - w.room}
	case failed != nil:
		return p.explain(failed)
	case !p.plant(root.to):
		return &TooLarge{Size: p.size, Tables: len(p.reach([]*table{p.root}))}
	}
	return nil
}

// acceptSomehow falls back on a smaller tree, and on the search by which remedies are tried.
func (p *planner) acceptSomehow(ctx context.Context) error {
	if u := p.impossible(); u != nil {
		return u
	}
	err := p.accept(ctx, thorough)
	if _, large := errors.AsType[*TooLarge](err); large {
		err = p.accept(ctx, frugal)
	}
	if err != nil && p.accept(ctx, hasty) == nil {
		return nil
	}
	return err
}

// explain turns the planner's failure into a scenario.
func (p *planner) explain(f *failure) *Unschedulable {
	var sc scenario.Scenario
	faults := map[jobID]int{}
	for _, e := range slices.Backward(f.path) {
		e.Attempt = faults[e.Job] + 1
		if e.Kind == scenario.Fault {
			faults[e.Job]++
		}
		sc = append(sc, e)
	}
	u := &Unschedulable{Scenario: sc.Format(p.sys), Job: f.missed, Reason: "the search for tables ran out of steps"}
	if f.missed != treefmt.NoJob {
		u.Reason = fmt.Sprintf("no table was found in which %s is sure to meet its deadline", p.sys.JobName(f.missed))
	}
	return u
}
