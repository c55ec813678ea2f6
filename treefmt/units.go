package treefmt

import (
	"math"
	"strconv"
	"time"
)

// Micros is a length of time, or an instant counted from a period's start, in microseconds.
// It has 32 bits so that a Cortex-A7 compares it in one instruction; widen it before summing budgets.
type Micros uint32

// Never is later than every instant of a period.
const Never Micros = math.MaxUint32

// Duration converts m to the standard library's unit.
func (m Micros) Duration() time.Duration { return time.Duration(m) * time.Microsecond }

// String writes m exactly, as a spec would: 254us, 12.5ms, 2s.
func (m Micros) String() string {
	switch {
	case m == 0:
		return "0s"
	case m < 1e3:
		return strconv.Itoa(int(m)) + "us"
	case m < 1e6:
		return strconv.FormatFloat(float64(m)/1e3, 'f', -1, 64) + "ms"
	}
	return strconv.FormatFloat(float64(m)/1e6, 'f', -1, 64) + "s"
}

// Milliwatts is a power.
type Milliwatts uint32

// String writes p exactly, as a spec would.
func (p Milliwatts) String() string { return strconv.FormatUint(uint64(p), 10) + "mW" }

// TaskID is an index into System.Tasks.
type TaskID uint16

// JobID is an index into System.Jobs.
type JobID uint16

// NoJob stands for an idle core, or for a frame without a check.
const NoJob JobID = math.MaxUint16

// Mode says which budget an HC attempt may use.
type Mode uint8

// A period starts in Lo mode, and is in Hi mode from an overrun until a rejoin.
const (
	Lo Mode = iota
	Hi
)

// String is "lo" or "hi", as tasks are told.
func (m Mode) String() string {
	if m == Hi {
		return "hi"
	}
	return "lo"
}

// Bytes is an amount of memory.
type Bytes uint64

// String writes b exactly, as a spec would, in the largest unit that divides it: 4MiB, 2MB, 100B.
func (b Bytes) String() string {
	for _, unit := range []struct {
		size Bytes
		name string
	}{{1 << 40, "TiB"}, {1e12, "TB"}, {1 << 30, "GiB"}, {1e9, "GB"}, {1 << 20, "MiB"}, {1e6, "MB"}, {1 << 10, "KiB"}, {1e3, "KB"}} {
		if b >= unit.size && b%unit.size == 0 {
			return strconv.FormatUint(uint64(b/unit.size), 10) + unit.name
		}
	}
	return strconv.FormatUint(uint64(b), 10) + "B"
}
