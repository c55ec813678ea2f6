package verifytest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/spec/gen"
	"mcrt/treefmt"
)

// Benchmark times work on the two extremes of a tree's shape: many small tables that fill the
// flash budget, and a few tables of many jobs.
func Benchmark(b *testing.B, work func(*testing.B, *treefmt.Tree)) {
	for _, shape := range []struct {
		name                 string
		tasks, cores, faults int
		load, edges          float64
	}{
		{"tasks=50", 50, 8, 3, 0.75, 0.05},
		{"tasks=2000", 2000, 16, 8, 0.6, 0.01},
		{"tasks=10000", 10000, 16, 8, 0.5, 0.001},
	} {
		b.Run(shape.name, func(b *testing.B) {
			p := gen.Defaults()
			p.Tasks, p.Cores, p.Faults, p.Load, p.Edges = shape.tasks, shape.cores, shape.faults, shape.load, shape.edges
			sys, err := gen.System(p)
			require.NoError(b, err)
			tree := Plan(b, sys, plan.Plan)
			require.NotNil(b, tree)
			b.SetBytes(int64(tree.Size()))
			b.ReportAllocs()
			for b.Loop() {
				work(b, tree)
			}
			b.ReportMetric(float64(tree.Tables()), "tables")
			b.ReportMetric(float64(tree.Size())/(1<<20), "MiB")
		})
	}
}
