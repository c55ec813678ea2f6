package thermal

import (
	"bytes"
	"fmt"

	"mcrt/internal/measure/eval/period"
	"mcrt/internal/replay/timeline"
)

// Floorplan is the grid of cores as a HotSpot .flp file.
func Floorplan(cores int) []byte {
	var out bytes.Buffer
	out.WriteString("# name, width, height, left, bottom; in metres\n")
	width := columns(cores)
	for core := range cores {
		fmt.Fprintf(&out, "core%d\t%.6f\t%.6f\t%.6f\t%.6f\n", core, coreSide, coreSide, float64(core%width)*coreSide, float64(core/width)*coreSide)
	}
	return out.Bytes()
}

// PowerTrace is a HotSpot .ptrace file: the cores' names, then a row of mean watts for each interval.
// The last interval is filled up with no power.
func PowerTrace(steps []period.Step, interval timeline.Micros) []byte {
	var out bytes.Buffer
	mean := make([]float64, len(steps[0].Watts))
	row := func(cell func(core int) string) {
		for core := range mean {
			out.WriteString(cell(core) + "\t")
		}
		out.Truncate(out.Len() - 1)
		out.WriteByte('\n')
	}
	row(func(core int) string { return fmt.Sprint("core", core) })

	var filled timeline.Micros
	flush := func() {
		row(func(core int) string { return fmt.Sprintf("%.4f", mean[core]) })
		clear(mean)
		filled = 0
	}
	for _, s := range steps {
		for left := s.Length; left > 0; {
			part := min(left, interval-filled)
			for core, watts := range s.Watts {
				mean[core] += watts * float64(part) / float64(interval)
			}
			if left, filled = left-part, filled+part; filled == interval {
				flush()
			}
		}
	}
	if filled > 0 {
		flush()
	}
	return out.Bytes()
}
