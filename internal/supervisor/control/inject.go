package control

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/supervisor"
)

// order is one scenario on its way through the daemon.
type order struct {
	byPeriod map[uint64]scenario.Scenario // what is still to come, under supervisor.NextPeriod until that has a number
	taken    <-chan uint64
	outcomes []Outcome
}

func (m *monitor) inject(ctx context.Context, text string) ([]Outcome, error) {
	setup := m.engine.Setup()
	events, err := scenario.Parse(setup.System, text)
	if err != nil {
		return nil, err
	}
	o := order{byPeriod: map[uint64]scenario.Scenario{}}
	if len(events) == 0 {
		o.byPeriod[supervisor.NextPeriod] = nil // `none` shows a quiet period
	}
	var injections []supervisor.Injection
	for _, e := range events {
		period := supervisor.NextPeriod
		if e.Period != scenario.AnyPeriod {
			period, e.Period = uint64(e.Period), scenario.AnyPeriod
		}
		o.byPeriod[period] = append(o.byPeriod[period], e)
		injections = append(injections, injection(e, period))
	}
	err = m.follow(ctx, setup, func() (err error) {
		past := m.engine.Summary().Periods
		for period := range o.byPeriod {
			if period != supervisor.NextPeriod && period <= past {
				return tooLate(period, past)
			}
		}
		o.taken, err = m.engine.InjectInto(setup, injections)
		return err
	}, o.step)
	return o.outcomes, err
}

func (o *order) step(p *supervisor.Period) (done bool, err error) {
	if next, unnumbered := o.byPeriod[supervisor.NextPeriod]; unnumbered {
		// The daemon says which period took an order before it gives out that period's record.
		select {
		case period, taken := <-o.taken:
			if !taken {
				return false, errReloaded
			}
			delete(o.byPeriod, supervisor.NextPeriod)
			o.byPeriod[period] = append(next, o.byPeriod[period]...)
		default:
			return false, nil
		}
	}
	due := slices.Min(slices.Collect(maps.Keys(o.byPeriod)))
	if p.Number < due {
		return false, nil
	}
	events := o.byPeriod[due]
	if len(events) > 0 && !p.Incomplete && p.Number == due && !slices.Contains(p.Injected, injection(events[0], due)) {
		return false, tooLate(due, due)
	}
	if err := checkRecord(p, due); err != nil {
		return false, err
	}
	o.outcomes = append(o.outcomes, outcomeOf(p, events))
	delete(o.byPeriod, due)
	return len(o.byPeriod) == 0, nil
}

func tooLate(period, now uint64) error {
	return fmt.Errorf("it is too late for period %d: the daemon has reached period %d; name a later one, or leave out the @", period, now)
}
