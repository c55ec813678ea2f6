package supervisor

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/process"
	"mcrt/treefmt"
)

const (
	handOverPoll  = 20 * time.Millisecond // how often a reload looks how far the dispatchers are
	handOverTries = 4                     // periods after which the old one may fail to save the last outputs
)

// reload starts the new tree's processes beside the old one's, which it ends after the hand-over.
// It gives context.Canceled if the run has come to its end meanwhile.
func (d *Daemon) reload(old *instance) error {
	ctx, cancel := context.WithCancel(d.running)
	defer cancel()
	go func() {
		select {
		case <-old.dispatcher.Load().ended:
		case <-ctx.Done():
		}
		cancel()
	}()
	next, err := d.load(old.generation + 1)
	if err != nil {
		return err
	}
	for _, admit := range d.onReload {
		if err := admit(next.Setup); err != nil {
			next.close()
			return err
		}
	}
	if next.injections, err = d.configuredInjections(next.Setup); err != nil {
		d.Logf("warning: nothing is injected into the new tree: %v", err)
	}
	if err = d.start(ctx, next); err == nil {
		recall := old.pool.Load().DismissBackground(ctx)
		if err = d.handOver(ctx, old, next); err != nil {
			recall()
		}
	}
	if err != nil {
		next.close()
		return process.AdviseLimit(err, next.System)
	}
	// The new tree's first attempts wait for the old workers, so these go at once.
	at, origin := d.shared.HandOver()
	for _, notify := range d.onHandOver {
		notify(at)
	}
	var leaving sync.WaitGroup
	leaving.Go(func() { old.makeWay(next.pool.Load(), origin) })
	d.awaitBeginning(next)
	d.active.Store(next)
	if d.hasBegun(next) {
		d.reloadsDone.Add(1)
		d.Logf("reloaded %s: %s, %d tasks, period %v", next.Path, next.System.Name, len(next.System.Tasks), next.System.Period)
	}
	confine(next.sideCPUs)
	leaving.Wait()
	d.store.Prune(next.pool.Load())
	return nil
}

// handOver lets the old dispatcher pass the time grid on. After an error the new one runs no periods.
func (d *Daemon) handOver(ctx context.Context, old, next *instance) error {
	from, to := old.dispatcher.Load(), next.dispatcher.Load()
	old.next.Store(next.Setup)
	next.pool.Load().Await(old.pool.Load())
	tries := d.shared.Unsaved.Tries.Load()
	d.shared.Successor.Store(true)
	var err error
	for err == nil {
		select {
		case <-ctx.Done():
			err = context.Canceled
		case <-to.ended:
			err = errors.New("its dispatcher has died")
		case <-time.After(handOverPoll):
			if d.shared.Unsaved.Tries.Load()-tries >= handOverTries {
				err = unsavedError(old.System, &d.shared.Unsaved)
			}
		}
	}
	if d.shared.Successor.Swap(false) {
		return err
	}
	if !d.awaitEnd(from) { // it may have died before it could ring
		to.kill()
		<-to.ended
	}
	return nil
}

func unsavedError(system *treefmt.System, why *realtime.Unsaved) error {
	task, cause := system.Tasks[why.Task.Load()].Name, syscall.Errno(why.Cause.Load())
	if cause == syscall.ETIME {
		return fmt.Errorf("the last output of %s is too large to copy from shared memory between two periods; restart mcrt instead", task)
	}
	return fmt.Errorf("the last output of %s cannot be copied from shared memory to the data folder: %w", task, cause)
}

// awaitBeginning returns once the tree's first period has begun, or never will.
func (d *Daemon) awaitBeginning(x *instance) {
	for !d.hasBegun(x) {
		select {
		case <-x.dispatcher.Load().ended:
			return
		case <-d.running.Done():
			return
		case <-time.After(handOverPoll):
		}
	}
}

func (d *Daemon) hasBegun(x *instance) bool {
	return realtime.Generation(d.shared.Generation.Load()) == x.generation
}
