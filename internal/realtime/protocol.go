package realtime

import (
	"bytes"
	"strconv"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	// MaxLine is the longest answer, in bytes.
	MaxLine = 128
	// CheckFailed is a runner's word when the checker says no.
	CheckFailed = "fault:check"
	// maxSurplus answers are ignored in one attempt. Each wakes the dispatcher, so a flood must end.
	maxSurplus = 8
)

// Protocol is a version of the worker protocol.
type Protocol uint8

// In the second, a request has an id, which its answer repeats.
const (
	Protocol1 Protocol = iota + 1
	Protocol2
)

// Request names an attempt to the process that is to make it.
type Request struct {
	Period   uint64
	Attempt  int
	Mode     treefmt.Mode
	Job      int // among its task's in the period, from 1
	Deadline sys.Instant
}

// Link is the asking end of the worker protocol. Its methods are raw, and its descriptor must not block.
type Link struct {
	FD       sys.FD
	Protocol Protocol
	Surplus  int // answers that were ignored since the last request

	id     uint64
	heard  [MaxLine]byte
	length int
}

// Ask sends a request, and reports whether there was anybody to take it.
func (l *Link) Ask(r Request) bool {
	l.id, l.Surplus = l.id+1, 0
	if l.Protocol == Protocol1 {
		if n, _ := l.FD.Read(l.heard[:]); n > 0 {
			l.Surplus++
		}
	}
	var line [MaxLine]byte
	_, err := l.FD.Write(l.appendRequest(line[:0], r))
	return err == nil
}

func (l *Link) appendRequest(line []byte, r Request) []byte {
	if l.Protocol == Protocol2 {
		line = append(strconv.AppendUint(line, l.id, 10), ' ')
	}
	line = append(strconv.AppendUint(line, r.Period, 10), ' ')
	line = append(strconv.AppendInt(line, int64(r.Attempt), 10), ' ')
	if line = append(line, r.Mode.String()...); l.Protocol == Protocol2 {
		line = strconv.AppendInt(append(line, ' '), int64(r.Job), 10)
		line = strconv.AppendInt(append(line, ' '), int64(r.Deadline), 10)
	}
	return append(line, '\n')
}

// Answer reads what has come. The result is NoCause for "ok", and OverBudget until the request has its answer.
func (l *Link) Answer() Cause {
	n, err := l.FD.Read(l.heard[l.length:])
	if err == syscall.EAGAIN { //nolint:errorlint // a bare errno
		return OverBudget
	}
	if l.length += n; n == 0 {
		return Died
	}
	for l.Surplus <= maxSurplus {
		line, rest, whole := bytes.Cut(l.heard[:l.length], []byte{'\n'})
		if !whole && l.length < MaxLine {
			return OverBudget
		}
		answer, id := parseAnswer(line)
		l.length = copy(l.heard[:], rest)
		switch first := l.Protocol == Protocol1; {
		case !whole, answer == Garbled, first && l.length > 0, !first && (id == 0 || id > l.id):
			return Garbled
		case first && !l.FD.Unread(), !first && id == l.id:
			return answer
		}
		l.Surplus++
	}
	return Garbled
}

// parseAnswer gives 0 for an id that is missing. Further words are the worker's own.
func parseAnswer(line []byte) (answer Cause, id uint64) {
	const longestID = 19 // digits that cannot overflow
	word, rest, _ := bytes.Cut(bytes.TrimSpace(line), []byte{' '})
	digits, _, _ := bytes.Cut(bytes.TrimSpace(rest), []byte{' '})
	for _, digit := range digits {
		if id = 10*id + uint64(digit-'0'); digit < '0' || digit > '9' || len(digits) > longestID {
			id = 0
			break
		}
	}
	switch string(word) {
	case "ok":
		return NoCause, id
	case "fault":
		return TaskFault, id
	case CheckFailed:
		return CheckerFault, id
	}
	return Garbled, id
}
