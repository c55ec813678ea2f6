package realtime

import (
	"bytes"
	"strconv"

	"mcrt/treefmt"
)

const (
	// MaxLine is the longest answer, in bytes.
	MaxLine = 128
	// CheckFailed is a runner's answer when the checker says no.
	CheckFailed = "fault: check"
)

// Request names an attempt to the process that is to make it.
type Request struct {
	Period  uint64
	Attempt int
	Mode    treefmt.Mode
}

func (r Request) appendTo(line []byte) []byte {
	line = append(strconv.AppendUint(line, r.Period, 10), ' ')
	line = append(strconv.AppendInt(line, int64(r.Attempt), 10), ' ')
	return append(append(line, r.Mode.String()...), '\n')
}

// ParseAnswer reads all that a worker has written since its request. Words after the first are the worker's own.
// The result is NoCause for "ok", and OverBudget while the line is not whole.
func ParseAnswer(text []byte) Cause {
	line, rest, whole := bytes.Cut(text, []byte{'\n'})
	if !whole && len(text) < MaxLine {
		return OverBudget
	}
	line = bytes.TrimSpace(line)
	word, _, _ := bytes.Cut(line, []byte{' '})
	switch {
	case !whole || len(rest) > 0:
	case string(line) == CheckFailed:
		return CheckerFault
	case string(word) == "ok":
		return NoCause
	case string(word) == "fault":
		return TaskFault
	}
	return Garbled
}
