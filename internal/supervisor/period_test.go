package supervisor

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"mcrt/internal/realtime"
	"mcrt/treefmt"
)

func TestAPeriodThatLostEventsSaysSo(t *testing.T) {
	incomplete := map[uint64]bool{}
	r := recorder{deliver: func(p *Period) { incomplete[p.Number] = p.Incomplete }}
	for _, e := range []realtime.Event{
		{Period: 1, Kind: realtime.PeriodBegan}, // its end is lost
		{Period: 2, Kind: realtime.PeriodBegan, AfterLoss: true}, {Period: 2, Kind: realtime.PeriodEnded},
		{Period: 3, Kind: realtime.PeriodBegan}, {Period: 3, Kind: realtime.PeriodEnded, AfterLoss: true},
		{Period: 5, Kind: realtime.PeriodEnded, AfterLoss: true},
	} {
		r.add(&Setup{System: &treefmt.System{}}, e)
	}
	assert.Equal(t, map[uint64]bool{1: true, 2: false, 3: true, 5: true}, incomplete)
}
