package bench

import (
	"math"
	"slices"
	"time"
)

// Samples are measurements in one unit.
type Samples []float64

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

// Distribution sums samples up, in their unit.
type Distribution struct {
	Samples   int      `json:"samples"`
	P50       float64  `json:"p50"`
	P99       float64  `json:"p99"`
	Max       float64  `json:"max"`
	Histogram []Bucket `json:"histogram"`
}

// Bucket counts the samples that are above the bucket before it, and at most UpTo.
type Bucket struct {
	UpTo  float64 `json:"up_to"`
	Count int     `json:"count"`
}

// Distribution takes percentiles by nearest rank, and has buckets in steps of 1, 2, 5, 10.
func (s Samples) Distribution() Distribution {
	d := Distribution{Samples: len(s), Histogram: []Bucket{}}
	if len(s) == 0 {
		return d
	}
	sorted := slices.Sorted(slices.Values(s))
	percentile := func(percent int) float64 { return math.Round(sorted[(len(s)*percent+99)/100-1]*100) / 100 }
	d.P50, d.P99, d.Max = percentile(50), percentile(99), percentile(100)
	for step := 0; len(sorted) > 0; step++ {
		bucket := Bucket{UpTo: []float64{1, 2, 5}[step%3] * math.Pow10(step/3)}
		for ; len(sorted) > 0 && sorted[0] <= bucket.UpTo; sorted = sorted[1:] {
			bucket.Count++
		}
		if bucket.Count > 0 || len(d.Histogram) > 0 {
			d.Histogram = append(d.Histogram, bucket)
		}
	}
	return d
}
