package supervisor

import (
	"context"
	"time"
)

// handOverPoll is how often a reload looks whether the dispatcher has taken the new tree.
const handOverPoll = 20 * time.Millisecond

// Reload asks for the tree file to be loaded again, and used from a period's start on. If it is
// refused, the log says why and the old tree goes on.
func (d *Daemon) Reload() {
	select {
	case d.reloads <- struct{}{}:
	default:
	}
}

func (d *Daemon) serveReloads(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.reloads:
		}
		d.announce(Reloading)
		err := d.reload(ctx)
		if ctx.Err() != nil {
			return
		}
		if err != nil {
			d.counters.reloadsRefused.Add(1)
			d.Logf("error: reload refused, and the old tree goes on: %v", err)
		}
		d.announce(Ready)
	}
}

// reload starts the new tree's processes beside the old one's, which it ends after the hand-over.
func (d *Daemon) reload(ctx context.Context) error {
	old := d.active.Load()
	next, err := d.load(old.generation + 1)
	if err != nil {
		return err
	}
	if err := d.staff(ctx, next); err != nil {
		next.close()
		return err
	}
	if err := d.injectConfigured(next.Setup); err != nil {
		d.Logf("warning: nothing is injected into the new tree: %v", err)
	}
	old.next.Store(next.Setup)
	d.offered.Store(next)
	for d.active.Load() != next {
		if ctx.Err() != nil && d.offered.CompareAndSwap(next, nil) {
			next.close()
			return ctx.Err()
		}
		time.Sleep(handOverPoll)
	}
	d.Logf("reloaded %s: %s, %d tasks, period %v", next.Path, next.System.Name, len(next.System.Tasks), next.System.Period)
	confine(next.sideCPUs)
	old.close()
	d.store.Prune(next.crew)
	return nil
}
