package realtime

import (
	"syscall"
	"time"

	"mcrt/internal/host/sys"
)

const (
	// tick bounds the error in the processor time of a process that is running on another CPU.
	tick = 10 * time.Millisecond
	// MaxZombies is what a worker may collect before it is replaced. Each lengthens the dispatcher's census.
	MaxZombies = 64
)

// process is a resident process group. The supervisor reaps none before it is released, so its id cannot be another's.
type process struct {
	sys.Group       // its PID is 0 in an empty slot
	link, tether    sys.FD
	folder          sys.Folder // of out
	out             sys.Path
	cpu             int
	slot            uint8
	ended, unwanted bool
}

func (p *process) close() {
	p.link.Close()
	p.tether.Close()
	p.folder.Close()
	p.PID = 0
}

// Task is the dispatcher's hold on one task, which makes one attempt at a time:
// Begin, then Resume and Stop for each slice, Poll while it runs, and at last Commit or Discard.
type Task struct {
	tasks  *Tasks
	flags  *TaskFlags
	worker bool
	home   int
	outlet outlet
	slots  [MaxProcesses]process

	current            *process
	busy               bool // current has a request that it has not answered
	sealed             bool // current's output awaits the check
	writes             bool // its last attempt had an output, so this one is likely to
	pending, published largeOutput
	line               [MaxLine]byte
	heard              int
	halted             [sys.RememberedThreads]sys.Member // current's threads when it was stopped in mid-attempt
	haltedCount        int
	used               time.Duration // and their processor time then
}

// Begin hands a request to a stopped process. It reports false if none is ready.
func (t *Task) Begin(request Request) bool {
	for t.current != nil || t.takeSpare() {
		if !t.current.ended {
			if _, err := t.current.link.Write(request.appendTo(t.line[:0])); err == nil {
				t.busy, t.heard = true, 0
				return true
			}
		}
		t.retire()
	}
	return false
}

func (t *Task) takeSpare() bool {
	if t.current = t.spare(); t.current == nil {
		t.tasks.Receive()
		t.current = t.spare()
	}
	return t.current != nil
}

func (t *Task) spare() *process {
	for slot := range t.slots {
		if p := &t.slots[slot]; p.PID != 0 && p != t.current {
			return p
		}
	}
	return nil
}

// renew gives up a process that is lost or unwanted, between attempts, so that the next spare is started in idle time.
func (t *Task) renew() {
	if p := t.current; p != nil && (p.ended || p.unwanted && t.spare() != nil) {
		t.retire()
	}
}

// Watch wakes the dispatcher when there is something to Poll.
func (t *Task) Watch() sys.Watch { return sys.WatchInput(t.current.link) }

// Resume lets the attempt run on cpu.
func (t *Task) Resume(cpu int) {
	if t.current.cpu != cpu {
		t.current.Pin(t.tasks.census, cpu)
		t.current.cpu = cpu
	}
	t.current.Resume()
}

func (t *Task) stopThreads() (members []sys.Member, whole bool) {
	if members, whole = t.current.Stop(t.tasks.census); len(members) > MaxZombies {
		t.flags.Crowded[t.current.slot].Store(true)
	}
	return members, whole
}

// stop halts an attempt that has not answered. The result is OverBudget, or TooManyThreads if it had to be killed.
func (t *Task) stop() Cause {
	members, whole := t.stopThreads()
	if !whole {
		t.retire()
		return TooManyThreads
	}
	t.haltedCount = copy(t.halted[:], members)
	t.used = sys.CPUTime(t.halted[:t.haltedCount])
	return OverBudget
}

// ranOn is the processor time that the attempt has used since stop, if that is enough to be sure of.
func (t *Task) ranOn() time.Duration {
	extra := sys.CPUTime(t.halted[:t.haltedCount]) - t.used
	if t.haltedCount, t.used = 0, 0; extra <= tick {
		return 0
	}
	return extra
}

// Poll reads the attempt's answer, and then stops its processes at once. Until one has come, the result is OverBudget.
func (t *Task) Poll() Cause {
	n, err := t.current.link.Read(t.line[t.heard:])
	if err == syscall.EAGAIN { //nolint:errorlint // a bare errno
		return OverBudget
	}
	t.heard += n
	answer := Died
	if n > 0 {
		if answer = ParseAnswer(t.line[:t.heard]); answer == OverBudget {
			return OverBudget
		}
	}
	if !t.worker {
		t.current.Suspend() // a runner has answered, so it is idle and has no children
	} else if _, whole := t.stopThreads(); !whole {
		answer = TooManyThreads
	}
	t.busy = false
	if answer == NoCause {
		answer = t.seal()
	}
	switch answer {
	case NoCause:
	case TaskFault, CheckerFault:
		// A folder may be missing, which the supervisor can make again before the retry.
		t.tasks.bell.Ring()
		if err := t.removeOutput(); err != nil && err != syscall.ENOENT { //nolint:errorlint // a bare errno
			t.retire()
		}
	default:
		t.retire()
	}
	return answer
}

func (t *Task) seal() Cause {
	if !t.writes && !t.flags.Restored.Load() && t.current.folder.LacksFile() {
		return NoCause
	}
	file, err := t.current.out.OpenRegular()
	if err == nil {
		err = file.MakeReadOnly()
		t.pending = keepIfLarge(file)
	}
	if t.sealed, t.writes = err == nil, err == nil; err != nil && err != syscall.ENOENT { //nolint:errorlint // a bare errno
		return BadOutput
	}
	return NoCause
}

// Commit publishes the output of an attempt that has passed its check. If it has none, its successors see none.
func (t *Task) Commit() error {
	if !t.sealed {
		t.Withdraw()
		return nil
	}
	t.sealed = false
	err := t.outlet.publish(t.current.out)
	t.free(&t.published)
	t.published, t.pending = t.pending, largeOutput{}
	return err
}

// Withdraw hides the task's last output from its successors. The task itself keeps it.
func (t *Task) Withdraw() { t.outlet.withdraw() }

// Discard ends an attempt without a result, killing it if it is not over.
func (t *Task) Discard() {
	if t.busy {
		t.retire()
	}
	if t.sealed {
		_ = t.removeOutput()
		t.sealed = false
	}
}

// retire gives up the current process. A spare will make the next attempt.
func (t *Task) retire() {
	p := t.current
	t.current, t.busy, t.sealed, t.haltedCount, t.used = nil, false, false, 0, 0
	t.free(&t.pending)
	t.release(p)
}

// release kills a process, and leaves it to the supervisor to reap and to replace.
func (t *Task) release(p *process) {
	p.Demote(t.tasks.census, &t.tasks.sideCPUs)
	p.Kill()
	t.flags.Released[p.slot].Store(true)
	p.close()
	t.tasks.bell.Ring()
}
