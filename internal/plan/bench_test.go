package plan_test

import (
	"fmt"
	"runtime"
	"runtime/metrics"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/plan/compile"
	"mcrt/internal/spec/gen"
)

// BenchmarkPlan plans, encodes and proves a system that one ladder holds, and one so loaded that the
// planner spends its budget. MB-heap is the largest heap seen at any progress report.
func BenchmarkPlan(b *testing.B) {
	for _, load := range []float64{0.5, 0.9} {
		for _, size := range []struct{ tasks, cores int }{{50, 2}, {200, 4}, {500, 8}, {2000, 16}} {
			for _, faults := range []int{1, 2, 4, 8} {
				b.Run(fmt.Sprintf("load=%v/tasks=%d/k=%d", load, size.tasks, faults), func(b *testing.B) {
					p := gen.Defaults()
					p.Tasks, p.Cores, p.Faults, p.Load, p.Edges, p.Recovery = size.tasks, size.cores, faults, load, 5/float64(size.tasks), 5000
					benchmarkPlan(b, p)
				})
			}
		}
	}
}

func benchmarkPlan(b *testing.B, p gen.Params) {
	sys, err := gen.System(p)
	require.NoError(b, err)
	live, peak := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}, uint64(0)
	watch := func(plan.Progress) {
		metrics.Read(live)
		peak = max(peak, live[0].Value.Uint64())
	}
	var result *compile.Result
	for b.Loop() {
		runtime.GC()
		if result, err = compile.Tree(b.Context(), sys, compile.Default, plan.Options{MaxSize: plan.DefaultMaxSize, Progress: watch}); err != nil {
			b.Skip(err)
		}
		watch(plan.Progress{})
	}
	b.ReportMetric(float64(peak)/1e6, "MB-heap")
	b.ReportMetric(float64(len(result.File))/1e3, "KB-file")
	b.ReportMetric(float64(result.Tree.Tables()), "tables")
}
