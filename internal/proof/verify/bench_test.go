package verify_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/proof/verify"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

func BenchmarkTree(b *testing.B) {
	verifytest.Benchmark(b, func(b *testing.B, tree *treefmt.Tree) {
		_, err := verify.Tree(tree)
		require.NoError(b, err)
	})
}
