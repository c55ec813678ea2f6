package realtime

import (
	"encoding/binary"
	"errors"
	"os"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/values"
	"mcrt/treefmt"
)

// Supply says where a tree's processes come from, and how they pass values.
type Supply struct {
	Socket             sys.FD   // Notices come in
	Flags              sys.FD   // a file of Flags
	Bell               sys.FD   // tells the supervisor to look at those
	HCKeeper, LCKeeper sys.FD   // sockets for Calls
	Index              sys.FD   // see package values
	EarlierFlags       sys.FD   // the last tree's, or Flags again
	PhaseSlots         sys.FD   // those of the task in phase_from, or Index again
	Sources            []sys.FD // by input
	Period             treefmt.Micros
	Capped             bool // a job on one core may have to stop before one on another can have the power
	Tasks              []TaskSupply
}

// TaskSupply is one task's part of a Supply.
type TaskSupply struct {
	values.Task
	Taps      []sys.FD // for its Sources
	Program   treefmt.Program
	Critical  bool
	Awaited   bool // an HC job may have to wait for one of its processes to end
	Fallback  bool
	Processes int // one, and its spares; and as many again for a worker's fallback

	// A task that has not changed keeps its processes. This is its number under the last tree.
	Kept *treefmt.TaskID
}

// News is what a Notice tells of a process.
type News uint8

// The news.
const (
	Offered  News = iota // it is ready and stopped; its link and an end of its tether come with the notice
	Lent                 // likewise, but it is the last tree's until that hands over
	Ended                // its leader has ended
	Unwanted             // it is to be replaced between attempts
	Flagged              // a flag that an attempt may be waiting for has changed; the notice names no process
)

// Notice is a message to the dispatcher about the process in one of a task's slots.
type Notice struct {
	News News
	Slot uint8
	Task treefmt.TaskID
	PID  int
}

const noticeSize = 8

// Append adds the notice to message.
func (n Notice) Append(message []byte) []byte {
	message = binary.NativeEndian.AppendUint16(append(message, byte(n.News), n.Slot), uint16(n.Task))
	return binary.NativeEndian.AppendUint32(message, uint32(n.PID))
}

func decodeNotice(message []byte) Notice {
	task, pid := binary.NativeEndian.Uint16(message[2:]), binary.NativeEndian.Uint32(message[4:])
	return Notice{News: News(message[0]), Slot: message[1], Task: treefmt.TaskID(task), PID: int(pid)}
}

// SendFlagged wakes a dispatcher that is waiting for a flag. It is raw.
func SendFlagged(socket sys.FD) {
	var message [noticeSize]byte
	_ = socket.Send(Notice{News: Flagged}.Append(message[:0]))
}

// Tasks is the dispatcher's hold on a tree's processes. It is for one goroutine, and all but NewTasks and Close is raw.
type Tasks struct {
	socket, bell, lcKeeper sys.FD
	flags, earlier         Flags
	holderKilled           sys.Instant // the last LC process that may have held a name in `uses`
	exchange               *values.Exchange
	capped                 bool
	recovery               treefmt.Micros
	all                    []Task

	clock   *clock // both nil under profile
	journal *journal

	mappings []sys.Mapping
}

// NewTasks sets aside all the memory that the processes will need.
func NewTasks(s Supply) (*Tasks, error) {
	flags, flagsErr := s.Flags.Map()
	index, indexErr := s.Index.Map()
	earlier, earlierErr := s.EarlierFlags.Map()
	if err := errors.Join(flagsErr, indexErr, earlierErr); err != nil {
		return nil, err
	}
	ports := make([]values.Task, len(s.Tasks))
	for id := range ports {
		ports[id] = s.Tasks[id].Task
	}
	ts := &Tasks{
		socket: s.Socket, bell: s.Bell, lcKeeper: s.LCKeeper, flags: FlagsIn(flags), earlier: FlagsIn(earlier), exchange: values.NewExchange(s.Period, ports, values.IndexIn(index)),
		capped: s.Capped, all: make([]Task, len(s.Tasks)), mappings: []sys.Mapping{flags, index, earlier},
	}
	descriptors := 64
	for id, supply := range s.Tasks {
		t := &ts.all[id]
		*t = Task{
			tasks: ts, id: treefmt.TaskID(id), job: treefmt.NoJob, awaited: supply.Awaited, flags: &ts.flags.Tasks[id], port: ts.exchange.Port(treefmt.TaskID(id)), slots: make([]process, supply.Processes),
			program: supply.Program, critical: supply.Critical, background: supply.Background, keeper: s.LCKeeper,
			hasFallback: supply.Fallback, programs: 1,
		}
		if supply.Fallback && supply.Program == treefmt.Worker {
			t.programs = 2
		}
		if supply.Kept != nil {
			t.earlier = &ts.earlier.Tasks[*supply.Kept]
		}
		if t.critical {
			t.keeper = s.HCKeeper
		}
		for slot := range t.slots {
			t.slots[slot] = process{Slot: &t.flags.Slots[slot], call: Call{Task: treefmt.TaskID(id), Slot: uint16(slot)}, tether: -1}
		}
		descriptors += 2 * supply.Processes
	}
	sys.ReserveDescriptors(descriptors)
	return ts, ts.connectInputs(s)
}

func (ts *Tasks) connectInputs(s Supply) error {
	var sources []values.Source
	for _, file := range s.Sources {
		memory, err := file.Map()
		if err != nil {
			return err
		}
		sources, ts.mappings = append(sources, values.SourceIn(memory)), append(ts.mappings, memory)
	}
	for id, supply := range s.Tasks {
		for i, file := range supply.Taps {
			source, page := sources[supply.Sources[i].Source], os.Getpagesize()
			memory, err := file.MapPart(values.TapSlot.Offset()-int64(page), page+source.Buffer()+1)
			if err != nil {
				return err
			}
			ts.mappings = append(ts.mappings, memory)
			ts.all[id].port.Connect(source, memory, page)
		}
	}
	return nil
}

// Task is the hold on one task.
func (ts *Tasks) Task(id treefmt.TaskID) *Task { return &ts.all[id] }

// attempting yields the tasks that have an attempt open. A background task never does.
func (ts *Tasks) attempting(yield func(*Task) bool) {
	for id := range ts.all {
		if t := &ts.all[id]; t.job != treefmt.NoJob && !t.background && !yield(t) {
			return
		}
	}
}

// Receive acts on the notices that have come, and reports whether more can.
func (ts *Tasks) Receive() (open bool) {
	for {
		var message [noticeSize]byte
		n, passed, err := ts.socket.Receive(message[:])
		if n < noticeSize {
			return err == syscall.EAGAIN //nolint:errorlint // a bare errno
		}
		notice := decodeNotice(message[:])
		t := &ts.all[notice.Task]
		p := &t.slots[notice.Slot]
		switch {
		case notice.News == Lent && t.earlier == nil: // too late
			passed[0].Close()
			passed[1].Close()
			continue
		case notice.News == Offered, notice.News == Lent:
			if p.tether.Close(); p.pid != 0 { // the last one's
				p.forget()
			}
			*p = process{Slot: p.Slot, call: p.call, pid: notice.PID, link: Link{FD: passed[0]}, tether: passed[1]}
			p.ended = p.tether < 0 // there was no room for it, so the kernel has cut it
		case notice.News == Flagged, p.pid != notice.PID: // or it has been released since
			continue
		case notice.News == Ended:
			p.ended = true
		case notice.News == Unwanted:
			p.unwanted = true
		}
		if p.ended && t.earlier == nil && (p != t.current || !t.busy) {
			t.release(p)
		}
	}
}

// Close frees what a process that goes on living would otherwise keep. It kills the tasks.
func (ts *Tasks) Close() {
	for id := range ts.all {
		t := &ts.all[id]
		for slot := range t.slots {
			p := &t.slots[slot]
			if p.tether.Close(); p.pid != 0 {
				p.forget()
			}
		}
	}
	for _, memory := range ts.mappings {
		memory.Close()
	}
}
