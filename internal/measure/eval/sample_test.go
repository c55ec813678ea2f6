package eval

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/plan"
	"mcrt/internal/plan/compile"
	"mcrt/treefmt"
)

func TestASampleAgreesWithTheWholeTree(t *testing.T) {
	verdicts := map[bool]int{}
	for seed := range uint64(20) {
		s := random(t, seed, 0.3+float64(seed)/50)
		whole, wholeErr := planPaper(t.Context(), s, math.MaxInt32)
		sample, sampleErr := planPaper(t.Context(), s, 0)
		require.Equal(t, isRejection(wholeErr), isRejection(sampleErr), "seed %d", seed)
		if verdicts[wholeErr == nil]++; wholeErr == nil {
			assert.True(t, sample.sampled && !whole.sampled)
			assert.InEpsilon(t, whole.treeBytes, sample.treeBytes, 0.25)
		}
	}
	assert.GreaterOrEqual(t, min(verdicts[true], verdicts[false]), 4, "both verdicts are tried")
}

func TestOnePathReplaysLikeTheWholeTree(t *testing.T) {
	s := random(t, 1, 0.5)
	whole, err := compile.Tree(t.Context(), s.sys, compile.Paper, plan.Options{MaxSize: treefmt.MaxSize})
	require.NoError(t, err)
	planned, err := planPaper(t.Context(), s, math.MaxInt32)
	require.NoError(t, err)
	assert.EqualValues(t, len(whole.File), planned.treeBytes)

	r := rand.New(rand.NewPCG(1, 0))
	for i := range 200 {
		w := period.WithEvents(s.sys, r, i%2 == 0)
		want, err := replayer(whole.Tree)(w)
		require.NoError(t, err)
		got, err := planned.replay(w)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}
