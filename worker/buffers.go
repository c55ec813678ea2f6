package worker

import (
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
)

// The fields of an entry, which says where in its file of buffers an output is.
const (
	entryOffset = 0 // or 0: there is none, or it is a file
	entryLength = 4
	entryNext   = 8 // in the task's own: the buffer for this attempt, or 0
	entrySize   = 16
)

// mostLocked is the largest lent room that is made read-only again. That takes time for each page.
const mostLocked = 64 << 10

// shelf is one task's file of buffers, mapped read-only.
type shelf struct {
	memory, entry []byte
	largest       int // of this task's own outputs
}

func (s shelf) field(at int) int { return int(binary.NativeEndian.Uint32(s.entry[at:])) }

// shared is the memory in which mcrt passes the outputs of tasks that have the key `output`.
var shared struct {
	sync.Mutex
	shelves map[string]shelf // by task
	own     shelf

	// Of the attempt under way.
	buffer   []byte // nil if it has none
	open     int    // bytes of that which can be written
	leftOpen bool   // it is not to be locked again
	length   int    // of the output in it, or -1
}

// mapBuffers asks for one file after another. If it cannot map one it stops asking, and mcrt then passes files.
func mapBuffers(link io.Writer) {
	shelves, own := map[string]shelf{}, shelf{}
	for {
		if _, err := io.WriteString(link, "buffers\n"); err != nil {
			return
		}
		line, memory := receiveMemory()
		if line == "\n" {
			break
		}
		w := words{rest: strings.TrimSuffix(line, "\n")}
		size, entry, largest := int(w.number(31)), int(w.number(31)), int(w.number(31))
		if w.wrong || len(memory) != size || entry > size-entrySize {
			return
		}
		if shelves[w.rest] = (shelf{memory, memory[entry:], largest}); largest > 0 {
			own = shelves[w.rest]
		}
	}
	shared.Lock()
	defer shared.Unlock()
	shared.shelves, shared.own = shelves, own
}

// buffered is a task's output, unless that is not in shared memory.
func buffered(task string) (data []byte, found bool) {
	shared.Lock()
	defer shared.Unlock()
	s, mapped := shared.shelves[task]
	if !mapped || s.field(entryOffset) == 0 {
		return nil, false
	}
	length := s.field(entryLength)
	return s.memory[s.field(entryOffset):][:length:length], true
}

func beginOutput() {
	shared.Lock()
	defer shared.Unlock()
	if shared.length = -1; shared.own.largest > 0 && shared.own.field(entryNext) != 0 {
		shared.buffer = shared.own.memory[shared.own.field(entryNext):][:shared.own.largest]
	}
}

// openBuffer makes so much of the attempt's buffer writable, and takes back any output that is set. It is nil if there is none that large.
// The caller holds the lock.
func openBuffer(size int) ([]byte, error) {
	if shared.length = -1; shared.buffer == nil || size > len(shared.buffer) {
		return nil, nil
	}
	if size > shared.open {
		if err := protect(shared.buffer[:size], true); err != nil {
			return nil, fmt.Errorf("worker: %w", err)
		}
		shared.open = size
	}
	return shared.buffer[:size:size], nil
}

// endOutput returns the length of the output in the buffer, or -1. It locks the buffer against stray writes.
func endOutput() (length int, err error) {
	shared.Lock()
	defer shared.Unlock()
	if shared.open > 0 && !shared.leftOpen {
		err = protect(shared.buffer[:shared.open], false)
	}
	if shared.length >= 0 {
		_ = syscall.Unlink(os.Getenv("MCRT_OUT")) // or a file that the program wrote too would pass for a later attempt's
	}
	shared.buffer, shared.open, shared.leftOpen = nil, 0, false
	return shared.length, err
}
