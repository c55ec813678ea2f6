package realtime

import (
	"encoding/binary"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// Supply says where a tree's processes come from, and where their outputs go.
type Supply struct {
	Socket   sys.FD   // Notices come in, and large outputs go out
	Flags    sys.FD   // a file of TaskFlags
	Bell     sys.FD   // tells the supervisor to look at those
	SideCPUs []int    // where killed processes end
	Staging  sys.Path // a free name beside the inboxes
	LongPath int      // no $MCRT_OUT is longer
	Tmpfs    bool     // they are all in that file system
	Tasks    []TaskSupply
}

// TaskSupply is one task's part of a Supply.
type TaskSupply struct {
	Worker     bool
	Home       int        // the CPU to which its processes come pinned
	Own        sys.Path   // its output's name in its own inbox
	Successors []sys.Path // and in the others'
}

// News is what a Notice tells of a process.
type News uint8

// The news.
const (
	Offered  News = iota // it is ready and stopped; its link and an end of its tether come with the notice
	Ended                // its leader has ended
	Unwanted             // it is to be replaced between attempts
)

// Notice is a message from the supervisor about the process in one of a task's slots.
type Notice struct {
	News News
	Slot uint8
	Task treefmt.TaskID
	PID  int
}

const noticeSize = 8

// Encode makes the message. An offer ends with the process's $MCRT_OUT.
func (n Notice) Encode(out sys.Path) []byte {
	message := binary.NativeEndian.AppendUint16([]byte{byte(n.News), n.Slot}, uint16(n.Task))
	return append(binary.NativeEndian.AppendUint32(message, uint32(n.PID)), out...)
}

func decodeNotice(message []byte) (n Notice, out sys.Path) {
	task, pid := binary.NativeEndian.Uint16(message[2:]), binary.NativeEndian.Uint32(message[4:])
	return Notice{News: News(message[0]), Slot: message[1], Task: treefmt.TaskID(task), PID: int(pid)}, message[noticeSize:]
}

// Tasks is the dispatcher's hold on a tree's processes. It is for one goroutine, and all but NewTasks and Close is raw.
type Tasks struct {
	socket, bell sys.FD
	memory       sys.Mapping
	census       *sys.Census
	sideCPUs     sys.CPUMask
	tmpfs        bool
	message      []byte
	all          []Task
}

// NewTasks sets aside all the memory that the processes will need.
func NewTasks(s Supply) (*Tasks, error) {
	memory, err := s.Flags.Map()
	if err != nil {
		return nil, err
	}
	const besides, perTask = 64, 3*MaxProcesses + 2 // three for each process, and two large outputs
	sys.ReserveDescriptors(besides + perTask*len(s.Tasks))
	ts := &Tasks{
		socket: s.Socket, bell: s.Bell, memory: memory, census: sys.NewCensus(), sideCPUs: sys.MaskOf(s.SideCPUs...),
		tmpfs: s.Tmpfs, message: make([]byte, noticeSize+s.LongPath+1), all: make([]Task, len(s.Tasks)),
	}
	for id, supply := range s.Tasks {
		t := &ts.all[id]
		*t = Task{tasks: ts, flags: &FlagsIn(memory)[id], worker: supply.Worker, home: supply.Home, outlet: outlet{own: supply.Own, successors: supply.Successors, staging: s.Staging}}
		for slot := range t.slots {
			t.slots[slot].out = make(sys.Path, 0, s.LongPath+1)
		}
	}
	return ts, nil
}

// Task is the hold on one task.
func (ts *Tasks) Task(id treefmt.TaskID) *Task { return &ts.all[id] }

// Receive acts on the notices that have come, and reports whether more can.
func (ts *Tasks) Receive() (open bool) {
	for {
		n, passed, err := ts.socket.Receive(ts.message)
		if n < noticeSize {
			return err == syscall.EAGAIN //nolint:errorlint // a bare errno
		}
		notice, out := decodeNotice(ts.message[:n])
		t := &ts.all[notice.Task]
		p := &t.slots[notice.Slot]
		switch {
		case notice.News == Offered:
			*p = process{Group: sys.Group{PID: notice.PID}, slot: notice.Slot, cpu: t.home, link: passed[0], tether: passed[1], out: append(p.out[:0], out...)}
			p.folder = p.out.OpenFolder(ts.tmpfs)
			p.ended = p.tether < 0 // there was no room for it, so the kernel has cut it
		case p.PID != notice.PID: // it has been released since
			continue
		case notice.News == Ended:
			p.ended = true
		case notice.News == Unwanted:
			p.unwanted = true
		}
		if p.ended && p != t.current {
			t.release(p)
		}
	}
}

// Close frees what a process that goes on living would otherwise keep. It kills the tasks.
func (ts *Tasks) Close() {
	for id := range ts.all {
		t := &ts.all[id]
		for slot := range t.slots {
			if p := &t.slots[slot]; p.PID != 0 {
				p.close()
			}
		}
		t.pending.close()
		t.published.close()
	}
	ts.census.Close()
	ts.memory.Close()
}
