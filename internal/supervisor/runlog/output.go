package runlog

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"time"
	"unicode"
)

const (
	longestLine = 1024 // bytes; a longer one is split

	// A flood is drained at about 16 MB/s: fast enough not to stall its writer, without taking a CPU.
	floodBytes = 16 << 10
	floodPause = time.Millisecond
)

// Output is a pipe whose lines go to the log as "[task] line".
type Output struct {
	// File is the end for the task's processes.
	File *os.File

	reader *os.File
	ended  chan struct{}
}

// Output makes a task's pipe.
func (l *Log) Output(task string) (*Output, error) {
	reader, writer, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	o := &Output{File: writer, reader: reader, ended: make(chan struct{})}
	go func() {
		defer close(o.ended)
		copyLines(l.Limit("task "+task), task, reader)
	}()
	return o, nil
}

// Close logs what is left. Call it once the task's processes are gone.
func (o *Output) Close() {
	_ = o.File.Close()
	_ = o.reader.SetReadDeadline(time.Now().Add(flushWait)) // in case a process has got away with the pipe
	<-o.ended
	_ = o.reader.Close()
}

func copyLines(limit *Limit, task string, from io.Reader) {
	defer limit.Flush()
	lines, drained := bufio.NewReaderSize(from, longestLine), 0
	for {
		line, err := lines.ReadSlice('\n')
		switch {
		case len(line) == 0:
			return
		case limit.allow(time.Now()):
			limit.log.Printf("[%s] %s", task, printable(line))
		default:
			// Short lines cost more than their bytes.
			if drained += len(line) + 16; drained >= floodBytes {
				drained = 0
				time.Sleep(floodPause)
			}
		}
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return
		}
	}
}

// printable keeps a task from moving the terminal's cursor, or forging a line of the daemon's.
func printable(line []byte) string {
	return strings.Map(func(r rune) rune {
		if r != '\t' && unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, string(bytes.TrimRight(line, "\r\n")))
}
