package main

import (
	"context"
	"fmt"

	"mcrt/treefmt"
)

func (s *session) cpuTime(ctx context.Context) error {
	const workers, slice, period = 32, 3_000, 100_000
	for _, program := range s.stampers {
		s.Stamper = program.argv
		e, err := s.Queue(treefmt.Worker, workers, slice, period)
		if err != nil {
			return err
		}
		r, err := s.Record(ctx, e, 5*s.round)
		if err != nil {
			return err
		}
		share := 100 * float64(r.Summary.DispatcherCPUUS) / float64(r.Summary.Periods*period)
		s.judge(fmt.Sprintf("the dispatcher's CPU time, 32 %s workers at a 100 ms period", program.language),
			"at most 1 % of a core", share <= 1, "%.2f %%", share)
	}
	return nil
}
