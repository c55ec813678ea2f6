package compile

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"mcrt/internal/plan"
	"mcrt/internal/proof/explore"
	"mcrt/internal/proof/inspect"
	"mcrt/treefmt"
)

// Saving is what `minimize: peak` has gained for a system or a phase.
type Saving struct {
	Phase string             `json:"phase,omitempty"`
	From  treefmt.Milliwatts `json:"from_mw"` // the peak of the tree that is planned without the key
	To    treefmt.Milliwatts `json:"to_mw"`
}

func (s Saving) String() string {
	text := fmt.Sprintf("peak power %v, down from %v (%.0f %% less)", s.To, s.From, 100*(1-float64(s.To)/float64(s.From)))
	if s.To == s.From {
		text = fmt.Sprintf("peak power %v; no lower one was found that drops no more LC jobs", s.To)
	}
	if s.Phase != "" {
		return "phase " + s.Phase + ": " + text
	}
	return text
}

// lowestPeak bisects, to within a hundredth, for the lowest cap under which a tree drops no more LC jobs than that under the TDP.
func lowestPeak(ctx context.Context, sys *treefmt.System, strategy Strategy, options plan.Options) (*part, error) {
	tooLow := leastCap(sys) - 1
	usual, err := planTrial(ctx, underCap(sys, cmp.Or(sys.TDP, treefmt.MaxPower)), strategy, options)
	if err != nil {
		return nil, err
	}
	best, peak := usual.part, max(usual.peak(), tooLow+1)
	saving, mean, worst := Saving{From: peak}, inspect.MeanLoss(usual.Tree), inspect.WorstLosses(usual.Graph)
	for try := tooLow + 1; peak-tooLow > 1+peak/100 && ctx.Err() == nil; try = (tooLow + peak) / 2 {
		options.Report(plan.Progress{Stage: fmt.Sprintf("trying a peak of %v", try)})
		if t, found := tryCap(ctx, underCap(sys, try), strategy, options.MaxSize); found && t.losesAtMost(mean, worst) {
			best, peak = t.part, max(t.peak(), leastCap(sys))
		} else {
			tooLow = try
		}
	}
	saving.To = peak
	best.sys, best.saving = underCap(best.sys, peak), &saving
	return best, ctx.Err()
}

// leastCap lets each task run alone.
func leastCap(sys *treefmt.System) treefmt.Milliwatts {
	var most treefmt.Milliwatts
	for _, t := range slices.Concat(sys.Tasks, sys.Background) {
		most = max(most, slices.MinFunc(t.Choices(), treefmt.ByPower).Power)
	}
	return min(max(sys.BasePower+most, 1), cmp.Or(sys.TDP, treefmt.MaxPower))
}

func underCap(sys *treefmt.System, peak treefmt.Milliwatts) *treefmt.System {
	capped := *sys
	capped.Peak = peak
	return &capped
}

// trial is a tree that is measured, and may be thrown away.
type trial struct {
	*explore.Graph
	part *part
}

func planTrial(ctx context.Context, sys *treefmt.System, strategy Strategy, options plan.Options) (trial, error) {
	p, err := planOne(ctx, sys, strategy, options)
	if err != nil {
		return trial{}, err
	}
	tree, err := p.open()
	if err != nil {
		return trial{}, err
	}
	return trial{explore.NewGraph(tree), p}, nil
}

// tryCap asks the short search first, since a long one that fails takes seconds.
func tryCap(ctx context.Context, sys *treefmt.System, strategy Strategy, maxSize int64) (t trial, found bool) {
	if !plan.Accepts(ctx, sys, maxSize) {
		return trial{}, false
	}
	t, err := planTrial(ctx, sys, strategy, plan.Options{MaxSize: maxSize})
	return t, err == nil
}

func (t trial) peak() treefmt.Milliwatts {
	_, peak := inspect.PeakPowers(t.Graph)
	return peak
}

func (t trial) losesAtMost(mean float64, worst []int) bool {
	if inspect.MeanLoss(t.Tree) > mean {
		return false
	}
	return slices.EqualFunc(inspect.WorstLosses(t.Graph), worst, func(own, most int) bool { return own <= most })
}
