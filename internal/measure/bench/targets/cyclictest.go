package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/measure/bench"
)

// cyclictest runs rt-tests' reference in the dispatcher's place, and returns its latencies in microseconds.
// Like mcrt, it keeps the CPUs out of their idle states if it may.
func cyclictest(ctx context.Context, place bench.Place, interval, duration time.Duration) (bench.Samples, error) {
	command := exec.CommandContext(ctx, "cyclictest", "--quiet", "--mlockall", "--threads=1", "--histogram=20000",
		fmt.Sprint("--priority=", place.Priority), fmt.Sprint("--affinity=", place.CPUs[0]),
		fmt.Sprint("--interval=", interval.Microseconds()), fmt.Sprint("--loops=", int64(duration/interval)))
	var complaint bytes.Buffer
	command.Stderr = &complaint
	out, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("cyclictest, which needs Debian's rt-tests and real-time priority: %w %s", err, &complaint)
	}
	return parseHistogram(string(out))
}

// parseHistogram puts each sample in the middle of its microsecond, since cyclictest rounds down.
// Those past the histogram's end are known only by their maximum.
func parseHistogram(text string) (bench.Samples, error) {
	var samples bench.Samples
	var worst float64
	for line := range strings.Lines(text) {
		var us, count float64 // as integers, their leading zeros would make them octal
		if _, err := fmt.Sscan(line, &us, &count); err == nil {
			us += 0.5
		} else if _, err := fmt.Sscanf(line, "# Histogram Overflows: %g", &count); err == nil {
			us = worst
		} else {
			_, _ = fmt.Sscanf(line, "# Max Latencies: %g", &worst)
			continue
		}
		samples = append(samples, slices.Repeat([]float64{us}, int(count))...)
	}
	if len(samples) == 0 {
		return nil, errors.New("cyclictest printed no histogram")
	}
	return samples, nil
}

// stall is a time for which a CPU ran no thread of cyclictest's priority.
type stall struct{ from, until sys.Instant }

// watchStalls starts cyclictest above the dispatcher, on its CPU. stop gives the wake-ups that were at least so late.
func watchStalls(ctx context.Context, place bench.Place, least time.Duration) (stop func() ([]stall, error), err error) {
	const interval = 250 * time.Microsecond // more often, it would take too much of the CPU that it watches
	command := exec.CommandContext(ctx, "cyclictest", "--quiet", "--mlockall", "--threads=1", fmt.Sprint("--priority=", min(place.Priority+1, 99)),
		fmt.Sprint("--affinity=", place.CPUs[0]), fmt.Sprint("--interval=", interval.Microseconds()), fmt.Sprint("--spike=", least.Microseconds()-1), "--spike-nodes=100000")
	var out bytes.Buffer
	command.Stdout, command.Stderr = &out, &out
	if err := command.Start(); err != nil {
		return nil, err
	}
	return func() ([]stall, error) {
		if err := errors.Join(command.Process.Signal(os.Interrupt), command.Wait()); err != nil {
			return nil, fmt.Errorf("cyclictest: %w %s", err, &out)
		}
		return parseSpikes(out.String()), nil
	}, nil
}

func parseSpikes(text string) (stalls []stall) {
	for line := range strings.Lines(text) {
		var thread, late, at int64
		if _, err := fmt.Sscanf(line, "T: %d Spike: %d: TS: %d", &thread, &late, &at); err == nil {
			stalls = append(stalls, stall{sys.Instant((at - late) * 1e3), sys.Instant(at * 1e3)})
		}
	}
	return stalls
}
