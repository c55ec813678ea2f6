package main

import (
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"mcrt/internal/host/probe"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

func (s *session) cpuTime(ctx context.Context) error {
	const workers, slice, period = 32, 3_000, 100_000
	bare, err := s.bareLoop(ctx, workers, slice, period, 2*s.round)
	if err != nil {
		return err
	}
	s.inform("the bare C loop's CPU time, 32 workers at a 100 ms period", "%.2f %%", 100*bare*workers/period)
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

// idleWakeUps runs a daemon that has one slice a second, and counts how often its own processes' threads go to sleep.
func (s *session) idleWakeUps(ctx context.Context) error {
	const seconds = 3
	s.Stamper = s.stampers[0].argv
	e, err := s.Queue(treefmt.Worker, 1, 10_000, 1e6)
	if err != nil {
		return err
	}
	var sleeps int
	s.Attach = func(d *supervisor.Daemon) (func() error, error) {
		var pids sync.Map
		pids.Store(os.Getpid(), true)
		d.OnProcess(func(pid int) { pids.Store(pid, true) })
		d.Observe(supervisor.Observer{Period: func(p *supervisor.Period) {
			sign := map[uint64]int{2: -1, 2 + seconds: 1}[p.Number]
			for pid := range pids.Range {
				sleeps += sign * probe.Sleeps(pid.(int))
			}
		}})
		return func() error { return nil }, nil
	}
	_, err = s.Record(ctx, e, (2+seconds)*time.Second)
	if s.Attach = nil; err == nil {
		s.inform("wake-ups of an idle daemon, in all its threads", "%d a second", sleeps/seconds)
	}
	return err
}
