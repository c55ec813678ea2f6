package process

import (
	"context"
	"sync/atomic"
	"time"

	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

const (
	manyTasks = 100 // past this, built-in loads get no spares at the start

	firstBackOff = 100 * time.Millisecond
	lastBackOff  = 10 * time.Second
)

// task is the supervisor's side of one task.
type task struct {
	pool   *Pool
	id     treefmt.TaskID
	recipe *Recipe
	inbox  string
	output *runlog.Output
	flags  *realtime.TaskFlags
	slots  []atomic.Pointer[group] // what the dispatcher holds: the process at work, and the spares
	short  atomic.Bool             // a slot has become empty
	wants  atomic.Int32            // calls of refill that have yet to be answered
}

// sparesFor is one for each retry that a period may ask of a task, since the supervisor may get no CPU in between.
func sparesFor(system *treefmt.System, task *treefmt.Task) int {
	if !task.Critical || task.Program == treefmt.BuiltinLoad {
		return 1
	}
	return min(max(system.Faults, 1), realtime.MaxProcesses-1)
}

// spareOnDemand reports whether a task gets its spare only once it has lost its process.
func (t *task) spareOnDemand() bool {
	return t.recipe.Kind == treefmt.BuiltinLoad && len(t.pool.tasks) > manyTasks
}

// refill starts a goroutine that fills the task's slots, unless one is at work.
func (t *task) refill() {
	if t.pool.open.Err() == nil && t.wants.Add(1) == 1 {
		t.pool.refills.Go(func() { t.keepFilling(t.pool.open) })
	}
}

func (t *task) keepFilling(ctx context.Context) {
	for backOff := firstBackOff; ; {
		wants := t.wants.Load()
		err := t.fillSlots(ctx)
		if ctx.Err() != nil || err == nil && t.wants.CompareAndSwap(wants, 0) {
			return
		}
		if err == nil {
			continue
		}
		t.pool.Log.Printf("warning: task %s is short of a spare, so a retry may come late: %v", t.recipe.Name, err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(backOff):
			backOff = min(4*backOff, lastBackOff)
		}
	}
}

func (t *task) fillSlots(ctx context.Context) error {
	for slot := range t.slots {
		if t.slots[slot].Load() == nil {
			if err := t.spawn(ctx, slot); err != nil {
				return err
			}
		}
	}
	return nil
}
