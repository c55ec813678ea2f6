package compile

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/proof/verify"
	"mcrt/internal/spec"
	"mcrt/internal/testkit/verifytest"
)

func TestTheDefaultAcceptsWhatThePublishedMethodDoesAndItsTreesAreProved(t *testing.T) {
	random, more := rand.New(rand.NewPCG(5, 5)), 0
	for range 150 {
		sys := verifytest.Small(t, random)
		_, byPaper := Tree(t.Context(), sys, Paper, plan.Options{MaxSize: 32 << 10})
		_, byDefault := Tree(t.Context(), sys, Default, plan.Options{MaxSize: 32 << 10})
		text := string(spec.Format(sys, spec.Comments{}))
		require.NotErrorAs(t, byDefault, new(*verify.Breach), text)
		if byPaper == nil {
			require.NoError(t, byDefault, text)
		} else if byDefault == nil {
			more++
		}
	}
	assert.Positive(t, more)
}
