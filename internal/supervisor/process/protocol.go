package process

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"syscall"

	"mcrt/treefmt"
)

const (
	maxLine     = 128
	checkFailed = "fault: check" // a runner's answer when the checker says no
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

// Answer is how an attempt has ended.
type Answer uint8

// The answers. All after OK are faults.
const (
	NoAnswer    Answer = iota
	OK                 // and its output, if any, is sealed
	Fault              // by the task's own account
	CheckFailed        // by its checker's
	Died               // its resident process is gone
	Garbled            // it broke the protocol
	BadOutput          // $MCRT_OUT is not a regular file
	Swarmed            // it has more threads than can be stopped one by one
)

// parseAnswer reads all that a worker has written since its request. Words after the first are the worker's own.
func parseAnswer(text []byte) Answer {
	line, rest, whole := bytes.Cut(text, []byte{'\n'})
	if !whole && len(text) < maxLine {
		return NoAnswer
	}
	line = bytes.TrimSpace(line)
	word, _, _ := bytes.Cut(line, []byte{' '})
	switch {
	case !whole || len(rest) > 0:
	case string(line) == checkFailed:
		return CheckFailed
	case string(word) == "ok":
		return OK
	case string(word) == "fault":
		return Fault
	}
	return Garbled
}

// greeting checks a process's first line.
func greeting(line string, err error) error {
	line = strings.TrimSpace(line)
	if reason, refused := strings.CutPrefix(line, refusal); refused {
		return errors.New(reason)
	}
	switch {
	case line == "ready" && err == nil:
		return nil
	case line != "" && line != "ready":
		return fmt.Errorf("the worker wrote %.40q on descriptor 3, where its first line must be \"ready\"", line)
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		return errors.New("the worker ended without writing \"ready\" on descriptor 3; a program that runs once and exits is a command, not a worker")
	case err == nil:
		return errors.New("the worker wrote an empty line on descriptor 3, where its first must be \"ready\"")
	}
	return err
}
