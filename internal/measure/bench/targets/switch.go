package main

import (
	"context"
	"fmt"
	"time"

	"mcrt/internal/measure/bench"
	"mcrt/internal/measure/bench/armcount"
	"mcrt/internal/measure/bench/switches"
	"mcrt/internal/plan"
	"mcrt/internal/plan/paper"
	"mcrt/internal/spec/gen"
	"mcrt/loader"
	"mcrt/treefmt"
)

// fourCores has no mode switch time, with which an overrun would only idle the cores and read no row.
func fourCores(tasks, faults int) gen.Params {
	p := gen.Defaults()
	p.Tasks, p.Faults, p.Cores, p.Load, p.Edges, p.ModeSwitch = tasks, faults, 4, 0.4, min(0.1, 2/float64(tasks)), 0
	return p
}

// largeTree is the first of the published method's trees to reach 16 MiB, which it does with distinct tables.
func (s *session) largeTree(ctx context.Context) (*loader.File, error) {
	for tasks := 40; ; tasks++ {
		file, err := s.Plan(ctx, fourCores(tasks, 2), paper.Plan, treefmt.MaxSize)
		if err != nil || file.Size() >= 16<<20 {
			return file, err
		}
		_ = file.Close()
	}
}

type timedTree struct {
	*loader.File
	warm, cold bench.Samples
}

func (t *timedTree) String() string {
	return fmt.Sprintf("%d tasks, %.1f KiB", len(t.System.Tasks), float64(t.Size())/1024)
}

func (s *session) switches(ctx context.Context) (err error) {
	trees := make([]timedTree, 4)
	few, many, smallest, large := &trees[0], &trees[1], &trees[2], &trees[3]
	for i, params := range []gen.Params{fourCores(50, 3), fourCores(500, 3), fourCores(4, 1)} {
		if trees[i].File, err = s.Plan(ctx, params, plan.Plan, plan.DefaultMaxSize); err != nil {
			return err
		}
		defer trees[i].Close() //nolint:errcheck // read-only
	}
	if large.File, err = s.largeTree(ctx); err != nil {
		return err
	}
	defer large.Close() //nolint:errcheck // read-only
	for i := range s.rounds * len(trees) {
		if err := s.timeSwitches(ctx, &trees[i%len(trees)]); err != nil {
			return err
		}
	}
	for i := range trees {
		t := &trees[i]
		warm, allocations := t.warm.Distribution(), bench.SwitchAllocations(t.Tree)
		s.judge("warm switch, four cores: "+t.String(), "p50 at most 50 ns, 0 allocations", warm.P50 <= 50 && allocations == 0,
			"%.1f ns (p99 %.1f), %g allocations", warm.P50, warm.P99, allocations)
	}
	s.compare("warm switch, 500 tasks against 50", many.warm.Distribution().P50, few.warm.Distribution().P50, 2, "ns")
	s.compare("warm switch, the 16 MiB tree against the smallest", large.warm.Distribution().P50, smallest.warm.Distribution().P50, 2, "ns")
	s.inform("cold switch, p50", "%.0f ns in the smallest tree, %.0f ns in the 16 MiB one", smallest.cold.Distribution().P50, large.cold.Distribution().P50)
	live, err := s.LiveSwitch(ctx, few.System.Cores, time.Duration(s.rounds)*s.round/2)
	if err == nil {
		s.compare("live switch, four cores, against the cold one in the smallest tree, p50", live.Distribution().P50, smallest.cold.Distribution().P50, 0.25, "ns")
		s.inform("live switch, p99", "%.0f ns, of %d", live.Distribution().P99, len(live))
	}
	return err
}

func (s *session) timeSwitches(ctx context.Context, t *timedTree) error {
	const each = 100 * time.Millisecond
	_ = t.Lock() // as run does, if it may
	warm, _, err := s.WarmSwitch(ctx, t.Tree, each)
	if err != nil {
		return err
	}
	cold, err := s.ColdSwitch(ctx, t.Tree, each)
	t.warm, t.cold = append(t.warm, warm...), append(t.cold, cold...)
	return err
}

func (s *session) instructions(context.Context) error {
	trees, err := armcount.Hardest()
	if err != nil {
		return err
	}
	counts, err := armcount.Switches(s.Dir, trees, 1)
	if err != nil {
		return err
	}
	worst := 0
	for _, count := range counts {
		worst = max(worst, count.Instructions)
	}
	s.judge("switch on linux/arm, four busy cores, the longest path (**emulated**: counted under qemu-user)",
		"at most 150 instructions", worst <= 150, "%d instructions", worst)
	return nil
}

func (s *session) memory(ctx context.Context) error {
	file, err := s.Plan(ctx, fourCores(32, 2), plan.Plan, plan.DefaultMaxSize)
	if err != nil {
		return err
	}
	bytes := switches.MachineBytes(file.Tree)
	s.judge("the state machine's memory, n = 32, k = 2, four cores", "at most 2 KB", bytes <= 2000, "%d bytes", bytes)
	return file.Close()
}
