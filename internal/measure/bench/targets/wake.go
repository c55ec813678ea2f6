package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"mcrt/internal/measure/bench"
	"mcrt/internal/supervisor"
	"mcrt/internal/supervisor/control"
	"mcrt/internal/supervisor/trace"
	"mcrt/treefmt"
)

// pollEvery is a hundred times as often as `status --watch` asks.
const pollEvery = 10 * time.Millisecond

// side is one of the things that take turns with cyclictest.
type side struct {
	stamper
	attach    bench.Attachment
	headStart bool
	bench.Starts
}

func (s *session) wakeUps(ctx context.Context) error {
	c, golang := s.stampers[0], s.stampers[1]
	sides := []*side{{stamper: c}, {stamper: c, attach: s.watchAndTrace}, {stamper: c, headStart: true}, {stamper: golang, headStart: true}}
	s.Stamper = golang.argv // the slower of the two sets the length of a slice
	interval, err := s.SliceFor(treefmt.Worker)
	if err != nil {
		return err
	}
	var reference bench.Samples
	for range s.rounds {
		samples, err := cyclictest(ctx, s.Place, interval.Duration(), s.round)
		if err != nil {
			return err
		}
		reference = append(reference, samples...)
		for _, side := range sides {
			if err := s.takeTurn(ctx, side); err != nil {
				return err
			}
		}
	}
	theirs := reference.Distribution()
	s.compareWakeUps("wake-up lateness against cyclictest", sides[0].Wake.Distribution(), theirs)
	s.compareWakeUps("the same, while `status` is polled and a trace is written", sides[1].Wake.Distribution(), theirs)
	const start = "planned instant to a %s worker's first instruction against cyclictest, %s"
	inC := sides[2].Reaction.Distribution()
	s.compare(fmt.Sprintf(start, c.language, "p50"), inC.P50, theirs.P50, 1.25, "µs")
	s.compare(fmt.Sprintf(start, c.language, "p99"), inC.P99, theirs.P99, 2, "µs")
	s.compare(fmt.Sprintf(start, golang.language, "p50"), sides[3].Reaction.Distribution().P50, theirs.P50, 2, "µs")
	slower := sides[0].Reaction.Distribution()
	s.inform("the same in C without the head start, as when a core was busy until then", "p50 %.2f× (%.1f µs), p99 %.2f×", slower.P50/theirs.P50, slower.P50, slower.P99/theirs.P99)
	return s.otherReactions(ctx, c)
}

func (s *session) takeTurn(ctx context.Context, side *side) error {
	s.Stamper, s.Attach, s.HeadStart = side.argv, side.attach, side.headStart
	starts, err := s.Starts(ctx, treefmt.Worker, s.round)
	s.Attach, s.HeadStart = nil, false
	side.Wake, side.Reaction = append(side.Wake, starts.Wake...), append(side.Reaction, starts.Reaction...)
	return err
}

func (s *session) compareWakeUps(measure string, ours, theirs bench.Distribution) {
	s.compare(measure+", p50", ours.P50, theirs.P50, 1.2, "µs")
	s.compare(measure+", p99", ours.P99, theirs.P99, 1.5, "µs")
	s.inform(measure+", maximum", "%.0f µs in %d wake-ups, against %.0f in %d", ours.Max, ours.Samples, theirs.Max, theirs.Samples)
}

func (s *session) otherReactions(ctx context.Context, program stamper) error {
	s.Stamper = program.argv
	commands, err := s.Starts(ctx, treefmt.Command, 2*s.round)
	if err != nil {
		return err
	}
	stops, err := s.Stops(ctx, 2*s.round)
	if err != nil {
		return err
	}
	command, stop := commands.Reaction.Distribution(), stops.Distribution()
	s.inform("planned instant to `main` of a static C command", "p50 %.0f µs, p99 %.0f µs", command.P50, command.P99)
	s.inform("an overrun's timer to the task stopped", "p50 %.0f µs, p99 %.0f µs", stop.P50, stop.P99)
	return nil
}

// watchAndTrace does what `run --socket --trace` does, and polls the socket.
func (s *session) watchAndTrace(d *supervisor.Daemon) (func() error, error) {
	writer, err := trace.Create(filepath.Join(s.Dir, "trace.json"), trace.DefaultSize)
	if err != nil {
		return nil, err
	}
	writer.Follow(d)
	socket := filepath.Join(s.Dir, "socket")
	detach, err := control.Attach(d, control.Options{Socket: socket})
	if err != nil {
		return nil, errors.Join(err, writer.Close())
	}
	ctx, stop := context.WithCancel(context.Background())
	polled := make(chan error)
	go func() { polled <- poll(ctx, control.NewClient(socket)) }()
	return func() error {
		stop()
		return errors.Join(<-polled, detach(control.Ending{}), writer.Close())
	}, nil
}

func poll(ctx context.Context, client control.Client) error {
	for answered := false; ; time.Sleep(pollEvery) {
		_, err := client.Status(ctx)
		if answered = answered || err == nil; ctx.Err() == nil {
			continue
		}
		if !answered {
			return fmt.Errorf("status never answered: %w", err)
		}
		return nil
	}
}
