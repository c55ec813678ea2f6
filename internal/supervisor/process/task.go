package process

import (
	"sync/atomic"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

// tick bounds the error in the processor time of a process that is running on another CPU.
const tick = 10 * time.Millisecond

// Task is the dispatcher's hold on one task, which makes one attempt at a time:
// Begin, then Resume and Stop for each slice, Poll while it runs, and at last Commit or Discard.
type Task struct {
	crew   *Crew
	id     treefmt.TaskID
	recipe *Recipe
	home   int // the CPU of its first slice in a quiet period
	output *runlog.Output
	outlet outlet
	bulk   bulk
	spares []atomic.Pointer[group]
	short  atomic.Bool  // it has taken a spare or lost its process
	wants  atomic.Int32 // calls that its keeper has yet to answer

	current *group
	busy    bool // current has a request that it has not answered
	sealed  bool // current's output awaits the check
	writes  bool // its last attempt had an output, so this one is likely to
	line    [maxLine]byte
	heard   int
	halted  []sys.Member  // current's threads when it was stopped in mid-attempt
	used    time.Duration // and their processor time then
}

// Begin hands a request to a stopped process. It reports false if none is ready.
func (t *Task) Begin(request Request) bool {
	for t.current != nil || t.takeSpare() {
		if !t.current.dead.Load() {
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
	for i := range t.spares {
		if t.current = t.spares[i].Swap(nil); t.current != nil {
			t.short.Store(true)
			t.crew.bell.Ring()
			return true
		}
	}
	return false
}

// Renew replaces a process that is lost or littered, between attempts, so that the next spare is started in idle time.
func (t *Task) Renew() {
	if t.current != nil && (t.current.dead.Load() || t.replaceable()) {
		t.retire()
	}
	if t.current == nil {
		t.takeSpare()
	}
}

// PID is the id of the process group that makes the attempt.
func (t *Task) PID() int { return t.current.pid }

// Watch wakes the dispatcher when there is something to Poll.
func (t *Task) Watch() sys.Watch { return sys.WatchInput(t.current.link) }

// Resume lets the attempt run on cpu.
func (t *Task) Resume(cpu int) {
	if t.current.cpu != cpu {
		t.current.pin(t.crew.dispatcher, cpu)
	}
	t.current.resume()
}

// Stop halts an attempt that has not answered. The result is NoAnswer, or Swarmed if it had to be killed.
func (t *Task) Stop() Answer {
	members, whole := t.current.stop(t.crew.dispatcher)
	if !whole {
		t.retire()
		return Swarmed
	}
	t.halted = append(t.halted[:0], members[:min(len(members), cap(t.halted))]...)
	t.used = cpuTime(t.halted)
	return NoAnswer
}

// RanOn is the processor time that the attempt has used since Stop, if that is enough to be sure of.
func (t *Task) RanOn() time.Duration {
	extra := cpuTime(t.halted) - t.used
	if t.halted, t.used = t.halted[:0], 0; extra <= tick {
		return 0
	}
	return extra
}

// Poll reads the attempt's answer, if it has come, and then stops its processes at once.
func (t *Task) Poll() Answer {
	n, err := t.current.link.Read(t.line[t.heard:])
	if err == syscall.EAGAIN { //nolint:errorlint // a bare errno
		return NoAnswer
	}
	t.heard += n
	answer := Died
	if n > 0 {
		if answer = parseAnswer(t.line[:t.heard]); answer == NoAnswer {
			return NoAnswer
		}
	}
	if t.recipe.Kind != treefmt.Worker {
		t.current.suspend() // a runner has answered, so it is idle and has no children
	} else if _, whole := t.current.stop(t.crew.dispatcher); !whole {
		answer = Swarmed
	}
	t.busy = false
	if answer == OK {
		answer = t.seal()
	}
	switch answer {
	case OK:
	case Fault, CheckFailed:
		// A folder may be missing, which the reaper can mend before the retry.
		t.crew.bell.Ring()
		if err := t.removeOutput(); err != nil && err != syscall.ENOENT { //nolint:errorlint // a bare errno
			t.retire()
		}
	default:
		t.retire()
	}
	return answer
}

func (t *Task) seal() Answer {
	if !t.writes && outName.AbsentFrom(t.current.outFolder) {
		return OK
	}
	file, err := t.current.out.OpenRegular()
	if err == nil {
		err = file.MakeReadOnly()
		t.bulk.pending = gripIfBulky(file)
	}
	if t.sealed, t.writes = err == nil, err == nil; err != nil && err != syscall.ENOENT { //nolint:errorlint // a bare errno
		return BadOutput
	}
	return OK
}

// Commit publishes the output of an attempt that has passed its check. If it has none, its successors see none.
func (t *Task) Commit() error {
	if !t.sealed {
		t.Withdraw()
		return nil
	}
	t.sealed = false
	err := t.outlet.publish(t.current.out)
	t.throwAway(t.bulk.published)
	t.bulk.published, t.bulk.pending = t.bulk.pending, 0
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

// retire kills the current group, leaves it to the reaper, and moves a spare up.
func (t *Task) retire() {
	g := t.current
	t.current, t.busy, t.sealed = nil, false, false
	t.throwAway(t.bulk.pending)
	t.bulk.pending = 0
	t.halted, t.used = t.halted[:0], 0
	g.demote(t.crew.dispatcher, &t.crew.sideCPUs)
	g.kill()
	g.retired.Store(true)
	if !t.takeSpare() {
		t.short.Store(true)
		t.crew.bell.Ring()
	}
}
