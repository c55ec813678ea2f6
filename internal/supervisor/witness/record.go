package witness

import (
	"bytes"
	"encoding/binary"

	"mcrt/internal/host/sys"
)

// pid is the kernel's id of a thread. A process has its first thread's.
type pid int32

// idle is the thread that runs when no other does.
const idle pid = 0

type kind uint32

const (
	switched kind = iota + 1 // the CPU passes from thread to other
	forked                   // thread makes the thread or process other
	freed                    // the id other is given up
	killed                   // thread sends SIGKILL to other
	execed                   // the thread other has called exec, and has its process's id from now on
	gap                      // records of this CPU were lost before this instant
)

// comm is a thread's name as the kernel keeps it.
type comm [commSize]byte

func (c comm) String() string {
	name, _, _ := bytes.Cut(c[:], []byte{0})
	return string(name)
}

// record is one event in the kernel.
type record struct {
	at              sys.Instant
	kind            kind
	cpu             int
	thread, process pid // that was running
	other           pid
	name, otherName comm
}

// The layout of a record, as the programs write it.
const (
	atTime      = 0
	atCurrent   = 8 // the process in the high half, the thread in the low
	atKind      = 16
	atOther     = 20
	atName      = 24
	atOtherName = atName + commSize
	recordSize  = atOtherName + commSize

	commSize = 16
	pidSize  = 4
)

func decode(cpu int, raw *[recordSize]byte) record {
	order := binary.NativeEndian
	current := order.Uint64(raw[atCurrent:])
	return record{
		at:        sys.Instant(order.Uint64(raw[atTime:])),
		kind:      kind(order.Uint32(raw[atKind:])),
		cpu:       cpu,
		thread:    pid(current),
		process:   pid(current >> 32),
		other:     pid(order.Uint32(raw[atOther:])),
		name:      comm(raw[atName:]),
		otherName: comm(raw[atOtherName:]),
	}
}
