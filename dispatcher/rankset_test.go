package dispatcher

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARankSetFindsWhatAListDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for _, size := range []int{1, 31, 32, 33, 1023, 1024, 1025, 32767} {
		set, list := newRankSet(size), make([]bool, size)
		for range 2000 {
			n := random.IntN(size)
			if held := set.from(n); held >= 0 && random.IntN(2) == 0 {
				set.remove(held)
				list[held] = false
			} else {
				set.add(n)
				list[n] = true
			}
			from := random.IntN(size + 1)
			want := slices.Index(list[from:], true)
			if want >= 0 {
				want += from
			}
			require.Equal(t, want, set.from(from))
		}
		set.clear()
		require.Equal(t, -1, set.from(0))
	}
}
