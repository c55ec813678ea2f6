package realtime

import (
	"time"

	"mcrt/internal/host/sys"
)

// firstLead is for a dispatcher's first slices, whose code has never run.
const firstLead = 100 * time.Microsecond

// headStart lets a dispatcher whose cores are all idle take an instant's steps just ahead of it. No task runs before the instant.
type headStart struct {
	lead    sys.Lead
	opens   sys.Instant // the instant that is being taken so, or 0
	holding bool        // a task is to start at it, and nothing has waited for it yet
}

// aheadOf is when to take an instant's steps. There is no head start if a task might see them, or if they may be a switch, which is rehearsed instead.
func (x *executor) aheadOf(at sys.Instant) (sys.Instant, bool) {
	for core := range x.cores {
		if s := &x.cores[core]; s.running || s.waiting {
			return at, false
		}
	}
	if x.NoHeadStart || x.maySwitchAt(at) {
		return at, false
	}
	return at.Add(-x.lead.Duration), true
}

// clearToResume returns when the task may be sent its signal, with the start of its slice.
// On the dispatcher's own CPU that is at once, since the task cannot run until the dispatcher sleeps.
func (x *executor) clearToResume(core int) sys.Instant {
	now := sys.Now()
	if core == x.SharedCore && x.RealTime {
		return max(now, x.opens)
	}
	return x.waitForOpening(now)
}

//go:noinline
func (x *executor) waitForOpening(now sys.Instant) sys.Instant {
	if x.holding {
		x.lead.Learn(now < x.opens)
		now, x.opens, x.holding = sys.SpinUntil(now, x.opens), 0, false
	}
	return now
}
