package realtime

import (
	"encoding/binary"
	"sync/atomic"
	"unsafe"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// This file lays out what supervisor, dispatcher and keepers tell each other of one tree's processes.

// MaxProcesses is the most that a task has at once: one at work, and its spares. A fallback's are among them.
const MaxProcesses = 1 + treefmt.MaxSpares

// Flags is the mapping of a tree's file of flags.
type Flags struct {
	*poolFlags
	Tasks []TaskFlags
}

type poolFlags struct {
	Room    RoomFlags
	Keepers KeeperFlags

	// By the dispatcher: it has taken over what the last tree has left, and has left nothing to the next.
	InCharge atomic.Bool
	Phase    atomic.Int32 // in which it has taken over
}

// KeeperFlags is what the keepers say of themselves.
type KeeperFlags struct {
	Borrower atomic.Int32  // the thread of the LC keeper, if the dispatcher is to lend it CPUs
	Repinned atomic.Uint32 // groups that were found off their CPU, and put back
}

// RoomFlags is about the room that HC tasks need in the data folder.
type RoomFlags struct {
	Reserve atomic.Uint32 // ReserveHeld and so on
	Culprit atomic.Int32  // by the keeper, until the supervisor has logged it: one more than the LC task that had last run, or NoCulprit
}

// NoCulprit says that the folder has filled up before any LC task has run.
const NoCulprit = -1

// The reserve is a file whose room is given up when the data folder is nearly full. While it is not held, LC jobs are dropped.
const (
	ReserveHeld   = iota
	ReserveWanted // the HC keeper is killing the LC attempts, and freeing it
	ReserveGiven  // until the supervisor has made room for it again
)

// TaskFlags is one task's part.
type TaskFlags struct {
	Slots     [MaxProcesses]Slot
	RanOn     atomic.Int64  // by the keeper: a time.Duration that it was seen to run outside its slices
	Largest   atomic.Uint32 // by the dispatcher: the length of its largest output
	Last      atomic.Uint32 // and of the last that it wrote, though that attempt may have failed for want of room
	Busy      atomic.Bool   // by the dispatcher, for the next tree's: a background task has yet to answer
	UsesFiles atomic.Bool   // by the supervisor: it has a runner that copies its values
	Dismissed atomic.Bool   // by the supervisor: a background task is not to be started again
	Awaits    atomic.Bool   // by the supervisor: a worker of the last tree has yet to end
}

// Slot is one process group. The supervisor fills it before it offers the group.
type Slot struct {
	PID     atomic.Int32
	Runner  atomic.Int32 // see sys.Group
	Owner   atomic.Int32
	Edition atomic.Uint32 // how often its program had changed on disk
	asked   atomic.Uint64 // for the next tree's dispatcher: the id of its last request
	order   atomic.Uint32
	EndOn   atomic.Int32 // by the dispatcher, once it is released: the CPU of a core that waits for its end, or NoCPU

	// The keeper's findings.
	CPU     atomic.Int32 // to which all its threads are pinned
	Threads atomic.Int32 // in all its processes but its runner, when last counted
	Gone    atomic.Bool  // it has been released and has ended, so its id will not be used again
}

// NoCPU is in place of a CPU's number.
const NoCPU = -1

// A Slot's Threads is one of these if the keeper has killed the group for its size.
const (
	OverThreadLimit = sys.MaxThreads + 1 + iota
	OverProcessLimit
)

// State is what a process group should be doing.
type State uint8

// The states.
const (
	Unkept   State = iota // the slot is empty, or the supervisor has taken the group back
	Parked                // stopped, and never yet given a request
	Running               // on the order's CPU
	Stopped               // between slices
	Released              // it is to be killed
)

// Delegated is added to Running or Stopped to have the keeper send the signal.
const Delegated State = orderStates / 2

// Order is a State, a CPU, and a count that tells it from earlier orders.
type Order uint32

const orderStates = 16

// State is what is ordered.
func (o Order) State() State { return State(o%orderStates) &^ Delegated }

// Delegated reports whether the dispatcher has left the signal to the keeper.
func (o Order) Delegated() bool { return State(o%orderStates)&Delegated != 0 }

// CPU is where a group is to run.
func (o Order) CPU() int { return int(o / orderStates % sys.MaxCPUs) }

// Order is the last that was given.
func (s *Slot) Order() Order { return Order(s.order.Load()) }

// Give must come before the signal that carries the order out. A keeper that has sent
// a signal of its own reads the order again, and so finds any that its signal has undone.
func (s *Slot) Give(state State, cpu int) {
	count := s.order.Load()/(orderStates*sys.MaxCPUs) + 1
	s.order.Store((count*sys.MaxCPUs+uint32(cpu))*orderStates + uint32(state))
}

// Call asks a keeper to look at a slot now. It would in any case on its next round.
//
// It goes through a socket. The two ends of a pipe share a lock, for which the dispatcher would wait if the keeper lost its CPU in mid-read.
type Call struct {
	Task treefmt.TaskID
	Slot uint16
}

// CallSize is a Call's length.
const CallSize = 4

func (c Call) send(keeper sys.FD) {
	var message [CallSize]byte
	binary.NativeEndian.PutUint32(message[:], uint32(c.Task)<<16|uint32(c.Slot))
	_, _ = keeper.Write(message[:])
}

// DecodeCall reads one.
func DecodeCall(message []byte) Call {
	word := binary.NativeEndian.Uint32(message)
	return Call{Task: treefmt.TaskID(word >> 16), Slot: uint16(word)}
}

// NewFlagsMemory makes the file of a tree's Flags.
func NewFlagsMemory(tasks int) (sys.FD, error) {
	return sys.NewSharedMemory(int64(unsafe.Sizeof(poolFlags{})) + int64(tasks)*int64(unsafe.Sizeof(TaskFlags{})))
}

// FlagsIn finds them in the mapping of that file.
func FlagsIn(memory sys.Mapping) Flags {
	return Flags{poolFlags: &arrayIn[poolFlags](memory)[0], Tasks: arrayIn[TaskFlags](memory[unsafe.Sizeof(poolFlags{}):])}
}
