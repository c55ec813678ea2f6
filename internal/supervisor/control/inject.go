package control

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"mcrt/internal/replay/scenario"
	"mcrt/internal/supervisor"
)

// order is one scenario on its way through the daemon.
type order struct {
	byPeriod map[uint64]scenario.Scenario // what is still to come
	outcomes []Outcome
}

func (m *monitor) inject(ctx context.Context, text string) ([]Outcome, error) {
	setup := m.engine.Setup()
	events, err := scenario.Parse(setup.System, text)
	if err != nil {
		return nil, err
	}
	o := order{byPeriod: map[uint64]scenario.Scenario{}}
	err = m.follow(ctx, setup, func() error { return o.place(m.engine, setup, events) }, o.step)
	return o.outcomes, err
}

func (o *order) place(daemon engine, setup *supervisor.Setup, events scenario.Scenario) error {
	past := daemon.Summary().Periods
	for _, e := range events {
		if e.Period != scenario.AnyPeriod && uint64(e.Period) <= past {
			return tooLate(uint64(e.Period), past)
		}
	}
	next, err := daemon.Inject(setup, events)
	if len(events) == 0 {
		o.byPeriod[next] = nil // `none` shows a quiet period
	}
	slices.SortStableFunc(events, func(a, b scenario.Event) int { return cmp.Compare(a.Period, b.Period) })
	for _, e := range events {
		period := cmp.Or(uint64(e.Period), next)
		e.Period = scenario.AnyPeriod
		o.byPeriod[period] = append(o.byPeriod[period], e)
	}
	return err
}

func (o *order) step(p *supervisor.Period) (done bool, err error) {
	due := slices.Min(slices.Collect(maps.Keys(o.byPeriod)))
	if p.Number < due {
		return false, nil
	}
	events := o.byPeriod[due]
	if len(events) > 0 && !p.Incomplete && p.Number == due && !slices.Contains(p.Injected, inPeriod(events[0], due)) {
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
