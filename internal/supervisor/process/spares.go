package process

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

const (
	manyTasks       = 100 // past this, built-in loads get no spares at the start
	mostUsualSpares = 3

	// notableSetUp is the least that is worth a warning. Nothing starts within a short period, and an interpreter on a busy board takes this long.
	notableSetUp = 500 * time.Millisecond

	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 10 * time.Second
)

// task is the supervisor's side of one task.
type task struct {
	*treefmt.Task
	pool    *Pool
	id      treefmt.TaskID
	recipe  *Recipe
	inbox   string
	output  *runlog.Output
	flags   *realtime.TaskFlags
	slots   []slot       // what the dispatcher holds: the process at work, and the spares
	short   atomic.Bool  // a slot has become empty
	awaited bool         // by the tree that replaces this one
	setUp   atomic.Int64 // the time.Duration in which its first copy got ready
}

type slot struct {
	group   atomic.Pointer[group]
	filling atomic.Bool
}

// sparesFor is by default one for each retry that a period may ask of a task, since the supervisor may get no CPU in between.
func sparesFor(system *treefmt.System, task *treefmt.Task) int {
	switch {
	case task.Spares != 0:
		return max(task.Spares, 0)
	case !task.Critical || task.Program == treefmt.BuiltinLoad:
		return 1
	}
	return min(max(system.Faults, 1), mostUsualSpares)
}

// SlowSetUp says what is wrong if a worker's spares can be used up faster than they come, and how to mend that.
// A set-up may be needed for each of an HC task's faults, and each of an LC task's jobs.
func SlowSetUp(system *treefmt.System, task *treefmt.Task, setUp time.Duration) (problem, remedy string) {
	every, lost := task.Period.Duration(), 1
	if task.Critical {
		every, lost = system.Period.Duration(), max(system.Faults, 1)
	}
	spares, needed := sparesFor(system, task), lost*int((setUp+every-1)/every)
	if task.Program != treefmt.Worker || setUp <= max(every, notableSetUp) || spares >= needed {
		return "", ""
	}
	problem = fmt.Sprintf("task %s: its set-up takes %v, too slow for its spares (%d): if it loses %d processes in that time, its jobs are lost until one is ready",
		task.Name, setUp.Round(time.Millisecond), spares, spares+1)
	if needed > treefmt.MaxSpares {
		return problem, "shorten the set-up, or give it more spares"
	}
	return problem, fmt.Sprintf("shorten the set-up, or give it more spares; 'spares: %d' covers every case", needed)
}

// start fills the slots side by side. One process is enough to begin with; the refill tries the others again, and says why they fail.
func (t *task) start(ctx context.Context) error {
	slots := t.slots
	if t.Program == treefmt.BuiltinLoad && len(t.pool.tasks) > manyTasks {
		slots = slots[:1]
	}
	var starts sync.WaitGroup
	failures := make([]error, len(slots))
	for slot := range slots {
		starts.Go(func() { failures[slot] = t.spawn(ctx, slot) })
	}
	starts.Wait()
	t.short.Store(errors.Join(failures...) != nil)
	for _, err := range failures {
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("task %s: %w", t.Name, failures[0])
}

// refill starts a goroutine for each empty slot that has none.
func (t *task) refill() {
	for id := range t.slots {
		if s := &t.slots[id]; t.pool.open.Err() == nil && s.group.Load() == nil && !s.filling.Swap(true) {
			t.pool.background.Go(func() {
				t.keepTrying(t.pool.open, id)
				if s.filling.Store(false); s.group.Load() == nil { // it has been lost already
					t.short.Store(true)
					t.pool.bell.Ring()
				}
			})
		}
	}
}

func (t *task) keepTrying(ctx context.Context, slot int) {
	for backOff := firstBackOff; t.slots[slot].group.Load() == nil; backOff = min(4*backOff, lastBackOff) {
		err := t.spawn(ctx, slot)
		if err == nil || ctx.Err() != nil {
			return
		}
		t.pool.Log.Printf("warning: task %s is short of a spare, so a retry may come late: %v", t.Name, err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(backOff):
		}
	}
}
