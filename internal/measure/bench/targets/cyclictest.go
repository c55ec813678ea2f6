package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"time"

	"mcrt/internal/measure/bench"
)

// cyclictest runs rt-tests' reference in the dispatcher's place, and returns its latencies in microseconds.
// Like mcrt, it is to leave the CPU's idle states alone.
func cyclictest(ctx context.Context, place bench.Place, interval, duration time.Duration) (bench.Samples, error) {
	command := exec.CommandContext(ctx, "cyclictest", "--quiet", "--mlockall", "--default-system", "--threads=1", "--histogram=20000",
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
