package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/internal/measure/bench"
	"mcrt/internal/measure/bench/armcount"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

// The loop at 1 kHz: three workers, each of which passes 64 bytes to the next.
const (
	loopTasks                            = 3
	loopSlice, loopPeriod treefmt.Micros = 160, 1000
)

func (s *session) program(name string) string { return filepath.Join(s.programs, name) }

// relays is that loop, or the same in slow motion.
func (s *session) relays(slower treefmt.Micros) (*bench.Experiment, error) {
	relay := s.program("relay")
	return s.Chain(slower*loopSlice, slower*loopPeriod, 64, treefmt.NoSlack, []string{relay}, []string{relay, "t0"}, []string{relay, "t1"})
}

func (s *session) sliceCost(ctx context.Context) error {
	e, err := s.relays(1)
	if err != nil {
		return err
	}
	var ours, bare bench.Samples
	for range s.rounds {
		r, err := s.Record(ctx, e, s.round)
		if err != nil {
			return err
		}
		least, err := s.bareLoop(ctx, loopTasks, loopSlice, loopPeriod, s.round)
		if err != nil {
			return err
		}
		ours, bare = append(ours, float64(r.Summary.DispatcherCPUUS)/float64(r.Summary.Periods*loopTasks)), append(bare, least)
	}
	s.compare("the dispatcher's CPU time for a worker's slice with an output and a successor, at 1 kHz, against a bare C loop's",
		ours.Distribution().P50, bare.Distribution().P50, 1.2, "µs")
	calls, err := s.systemCalls(ctx, e)
	if err == nil {
		s.judge("its system calls for that slice", "at most 7", calls <= 7, "%.2f", calls)
	}
	return err
}

// bareLoop is the processor time for a slice, in microseconds. It runs with the idle states that a daemon has.
func (s *session) bareLoop(ctx context.Context, tasks int, slice, period treefmt.Micros, length time.Duration) (float64, error) {
	if awake, err := probe.HoldAwake(probe.LatencyDevice); err == nil {
		defer awake.Close() //nolint:errcheck // a device
	}
	args := fmt.Sprint(s.CPUs[0], s.Priority, supervisor.TaskPriority(s.Priority), tasks, uint32(slice), uint32(period), int64(length/period.Duration()))
	out, err := exec.CommandContext(ctx, s.program("bare"), append([]string{s.program("relay")}, strings.Fields(args)...)...).CombinedOutput()
	if err != nil {
		return 0, fmt.Errorf("the bare loop: %w %s", err, out)
	}
	nanoseconds, err := strconv.ParseFloat(strings.TrimSpace(string(out)), 64)
	return nanoseconds / 1e3, err
}

// systemCalls has the kernel count those of all the dispatcher's threads. That slows each, so it is a run of its own.
func (s *session) systemCalls(ctx context.Context, e *bench.Experiment) (each float64, err error) {
	const first, last = 100, 900 // periods
	var counter *sys.CallCounter
	var from uint64
	countErr := errors.New("the run ended early")
	s.Attach = func(d *supervisor.Daemon) (func() error, error) {
		d.Observe(supervisor.Observer{Period: func(p *supervisor.Period) {
			if p.Number == first {
				counter, countErr = sys.CountCalls(d.DispatcherPID())
				from = d.Summary().Periods
			} else if p.Number == last && counter != nil {
				each = float64(counter.Stop()) / float64((d.Summary().Periods-from)*loopTasks)
			}
		}})
		return func() error { return nil }, nil
	}
	_, err = s.Record(ctx, e, time.Second)
	s.Attach = nil
	return each, errors.Join(err, countErr)
}

func (s *session) sliceOnArm(ctx context.Context) error {
	const slower = 250 // the emulator writes a line for each instruction
	e, err := s.relays(slower)
	if err != nil {
		return err
	}
	slice, err := armcount.Slices(ctx, s.Dir, e.Path, s.CPUs[0])
	if err == nil {
		s.inform("that slice on linux/arm, in user space (**emulated**: counted under qemu-user)", "%d instructions, %d clock reads", slice.Instructions, slice.ClockReads)
	}
	return err
}

func (s *session) frames(ctx context.Context) error {
	const slice, period = 5000, 10_000
	sizes := [...]treefmt.Bytes{4 << 20, 64}
	var times [len(sizes)]bench.Samples
	for round := range len(sizes) * s.rounds {
		size := sizes[round%len(sizes)]
		e, err := s.Chain(slice, period, size, treefmt.AllSlack,
			[]string{s.program("frames"), "give", strconv.Itoa(int(size))}, []string{s.program("frames"), "take", s.StampFile()})
		if err != nil {
			return err
		}
		r, err := s.Record(ctx, e, s.round/4)
		if err != nil {
			return err
		}
		times[round%len(sizes)] = append(times[round%len(sizes)], r.Stamps()...)
	}
	if len(times[0]) == 0 || len(times[1]) == 0 {
		return errors.New("no frame arrived")
	}
	s.compare("handing a 4 MiB frame to a successor, its filling aside, against 64 bytes, p50", times[0].Distribution().P50/1e3, times[1].Distribution().P50/1e3, 1.5, "µs")
	return nil
}
