package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/measure/bench"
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
