package bench

import (
	"context"
	"errors"
	"time"

	"mcrt/treefmt"
)

// takeovers has one worker that hangs in every first attempt. Its retry is planned straight after the check,
// and the rest of the period is for the next spare's start.
func (l *Lab) takeovers(slice, launch treefmt.Micros) (*Experiment, error) {
	argv := l.stamperArgv("worker", 0, 0)
	argv[len(l.Stamper)] = hanging
	system := &treefmt.System{
		Name: "takeovers", Period: slice + 3*launch, Cores: 1, Faults: 1,
		Tasks: []treefmt.Task{{Name: "t", Critical: true, WCET: slice, Program: treefmt.Worker, Argv: argv, Spares: 2}},
	}
	return l.experiment(system,
		treefmt.Table{Faults: 1, Slices: []treefmt.Slice{{End: slice}}, Checks: []treefmt.Check{{At: slice, Fault: 1}}},
		treefmt.Table{Slices: []treefmt.Slice{{Start: slice, End: slice + launch}}, Checks: []treefmt.Check{{At: slice + launch}}})
}

// Takeovers measures the time, in microseconds, from the check that finds a worker hung until its spare's first instruction.
// In between, the worker is killed and lets go of all that it holds.
func (l *Lab) Takeovers(ctx context.Context, duration time.Duration) (Samples, error) {
	slice, err := l.SliceFor(treefmt.Worker)
	if err != nil {
		return nil, err
	}
	launch, _ := l.SliceFor(treefmt.Command)
	// On a busy machine no spare may get to run; then longer periods will do.
	for range 3 {
		e, err := l.takeovers(slice, launch)
		if err != nil {
			return nil, err
		}
		r, err := l.Record(ctx, e, duration)
		if err != nil && !errors.Is(err, errNoStamps) {
			return nil, err
		}
		if samples := r.takeovers(); len(samples) > 0 {
			return samples, nil
		}
		launch *= 4
	}
	return nil, errors.New("the machine is too busy to stage a takeover")
}

// takeovers counts a retry that never began with all the time that it was given.
func (r *Recording) takeovers() (samples Samples) {
	for _, p := range r.Periods {
		if p.Incomplete || len(p.Switches) == 0 || len(r.stamps) == 0 {
			continue
		}
		at, stamped := r.stamps[run{0, p.Number}]
		if !stamped {
			at = p.Origin.Add(p.Finish)
		}
		samples = append(samples, microseconds(at.Sub(p.Origin.Add(p.Switches[0].Planned.Duration()))))
	}
	return samples
}
