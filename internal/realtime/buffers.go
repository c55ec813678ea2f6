package realtime

import (
	"math/bits"
	"sync/atomic"
	"syscall"
	"unsafe"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// This file keeps a worker's outputs in shared memory. Its file of buffers starts with an Entry for the task itself
// and one for each of its feeds. The dispatcher writes those. A worker's library maps all read-only, and opens only the buffer that it is told to.

// MaxBuffers is the most that one task has.
const MaxBuffers = 64

// Buffers is the layout of such a file. Each part starts on a page.
type Buffers struct {
	File           sys.FD
	Count          int // 0 if the task has none
	Header, Stride treefmt.Bytes
}

// Size is that of the file.
func (b Buffers) Size() treefmt.Bytes { return b.Header + treefmt.Bytes(b.Count)*b.Stride }

// Entry tells a worker where an output is. The libraries in package worker have this layout too, so it cannot change.
type Entry struct {
	Offset uint32 // or 0: there is none, or it is a file
	Length uint32
	Next   uint32 // in the task's own: the offset of the buffer for this attempt, or 0
	_      uint32
}

// EntrySize is in bytes.
const EntrySize = treefmt.Bytes(unsafe.Sizeof(Entry{}))

// firstBuffer and the contents above it are a task's buffers.
const firstBuffer content = 1 << 63

func (c content) isBuffer() bool { return c >= firstBuffer }

func (c content) isFile() bool { return c != noOutput && !c.isBuffer() }

func (c content) isLarge() bool { return c > smallOutput && !c.isBuffer() }

// bit is its place in a set of buffers.
func (c content) bit() uint64 {
	if !c.isBuffer() {
		return 0
	}
	return 1 << (c - firstBuffer)
}

// shelf is the dispatcher's side of a task's buffers.
type shelf struct {
	memory  sys.Mapping
	entries []Entry
	buffers []buffer
	lent    content // to the last request, or noOutput
	filled  bool    // and its answer put the output there
}

type buffer struct {
	Entry
	writtenAt sys.Instant
}

func newShelf(layout Buffers, feeds int) (s shelf, err error) {
	if s.lent = noOutput; layout.Count == 0 {
		return s, nil
	}
	if s.memory, err = layout.File.MapLazily(); err != nil {
		return s, err
	}
	s.entries, s.buffers = arrayIn[Entry](s.memory)[:1+feeds], make([]buffer, layout.Count)
	clear(s.entries) // so that their pages are there
	for i := range s.buffers {
		s.buffers[i].Offset = uint32(layout.Header + treefmt.Bytes(i)*layout.Stride)
	}
	return s, nil
}

func (s *shelf) entryOf(c content) Entry {
	if !c.isBuffer() {
		return Entry{}
	}
	return s.buffers[c-firstBuffer].Entry
}

// showBuffers comes before a request. The buffers that it shows stay as they are until that is answered, however late.
// If late takers hold every buffer, the task gets none, and writes a file.
func (t *Task) showBuffers() {
	for _, f := range t.inputs {
		if f.shown = f.inbox.holds; f.entry != nil {
			*f.entry = f.from.entryOf(f.shown)
		}
	}
	if t.lent, t.filled = noOutput, false; t.entries == nil || !t.flags.Buffered.Load() {
		return
	}
	held := t.own.holds.bit()
	for _, f := range t.feeds {
		if held |= f.inbox.holds.bit() | f.parcels[0].holds.bit() | f.parcels[1].holds.bit(); f.to.busy {
			held |= f.shown.bit()
		}
	}
	if free := bits.TrailingZeros64(^held); free < len(t.buffers) {
		t.lent = firstBuffer + content(free)
	}
	t.entries[0].Next = t.entryOf(t.lent).Offset
}

// sealBuffer is seal for an answer that gives a length.
func (t *Task) sealBuffer(length uint64, now sys.Instant) Cause {
	if length > uint64(t.limit) {
		return OutputTooLarge
	}
	b := &t.buffers[t.lent-firstBuffer]
	b.Length, b.writtenAt = uint32(length), now
	t.sealed, t.filled, t.writes = true, true, false
	return NoCause
}

// showState follows a commit.
func (t *Task) showState() {
	if t.entries != nil {
		t.entries[0] = t.entryOf(t.own.holds)
	}
}

// Unsaved is why the dispatcher has not handed over: an output could not be made a file.
type Unsaved struct {
	Tries atomic.Uint32 // it writes the others first
	Task  atomic.Uint32
	Cause atomic.Uint32 // a syscall.Errno, which is ETIME if the idle time was too short
}

// saveAll makes files of the last outputs, in which they outlast this tree. If it reports false, the tree can go on.
func (ts *Tasks) saveAll(until sys.Instant, failure *Unsaved) bool {
	for id := range ts.all {
		if err := ts.all[id].save(until); err != nil {
			errno, _ := err.(syscall.Errno) //nolint:errorlint // a bare errno
			failure.Task.Store(uint32(id))
			failure.Cause.Store(uint32(errno))
			failure.Tries.Add(1)
			return false
		}
	}
	return true
}

func (t *Task) save(until sys.Instant) error {
	if !t.own.holds.isBuffer() {
		return nil
	}
	b, staged := &t.buffers[t.own.holds-firstBuffer], name{t.tasks.staging, smallOutput}
	if b.Length > largeSize {
		t.largeOutputs++
		staged.holds += t.largeOutputs
	}
	err := staged.path.Write(t.memory[b.Offset:][:b.Length], b.writtenAt, until)
	if err == nil {
		err = t.move(staged.path, staged.holds, &t.own)
	}
	if t.showState(); err != nil {
		_ = t.move(nil, noOutput, &staged)
	}
	return err
}
