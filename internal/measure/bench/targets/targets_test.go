package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
	"mcrt/internal/measure/bench"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

func TestParseHistogram(t *testing.T) {
	samples, err := parseHistogram(`# Histogram
000009 000000
000010 000002
000019 000001
# Total: 000000003
# Max Latencies: 00092
# Histogram Overflows: 00001
# Thread 0: 00002
`)
	require.NoError(t, err)
	assert.Equal(t, bench.Samples{10.5, 10.5, 19.5, 92}, samples)
	_, err = parseHistogram("T: 0 Min: 3\n")
	assert.Error(t, err)
}

func TestATargetCanBeMissed(t *testing.T) {
	var results table
	results.compare("equal", 12, 10, 1.2, "µs")
	assert.False(t, results.missed)
	results.compare("over", 13, 10, 1.2, "µs")
	assert.True(t, results.missed)
	var text strings.Builder
	results.write(&text)
	assert.Contains(t, text.String(), "| over | at most 1.2× | 1.30× (13.0 against 10.0 µs) | **missed** |\n")
}

func TestOnlyAStallNearAMissExplainsIt(t *testing.T) {
	stalls := parseSpikes("T: 0 ( 7316) P:81 I:250 C: 9\n\nT: 0 Spike:     300: TS:  10400\nT: 0 Spike:    4000: TS:  34500\nspikes = 2\n")
	require.Equal(t, []stall{{10_100e3, 10_400e3}, {30_500e3, 34_500e3}}, stalls)
	setup := &supervisor.Setup{System: &treefmt.System{Period: 1000}}
	var periods []*supervisor.Period
	for _, ms := range []sys.Instant{9, 10, 11, 12} {
		periods = append(periods, &supervisor.Period{Setup: setup, Origin: ms * 1e6, Missed: []treefmt.JobID{0}})
	}
	periods = append(periods, &supervisor.Period{Setup: setup, Origin: 35e6, Skipped: 4}, &supervisor.Period{Setup: setup, Origin: 36e6})
	assert.Equal(t, missCount{unexplained: 2, explained: 3, stalled: 1}, countMisses(periods, stalls))
}
