package dispatcher

import "mcrt/treefmt"

// Host is an Executor that can tell when an attempt ends, and so use a tree's slack. Under any other, a loop follows the tables alone.
//
// Its Verdict is asked for as soon as an attempt is over. Its Start and Stop are also given the jobs of background tasks
// (see [treefmt.System.WithBackground]), of which the machine knows nothing. Their slices outlast a period's work, so [Loop.Idle] must follow each.
type Host interface {
	// Await takes the place of the clock's SleepUntil. It may return sooner, with the instant that has come, if Needs or Admits has news.
	Await(at treefmt.Micros) treefmt.Micros
	// Needs is the Work at which the attempt of a running job is over, or Never while that is not known. An LC job
	// whose verdict is then Unfinished is dropped.
	Needs(job treefmt.JobID) treefmt.Micros
	// Admits reports whether the job may be a guest now, or go on as one.
	Admits(job treefmt.JobID) bool
}

// Guest reports whether the job that a core has just been given is a guest.
func (l *Loop) Guest(core int) bool { return l.guests != nil && l.guests.isGuest[core] }

// Idle gives the background tasks the time from the end of a period's work until an instant of it, or until Halt.
func (l *Loop) Idle(until treefmt.Micros) {
	for m, g := l.machine, l.guests; g != nil && len(g.had) > 0 && m.now < until; {
		at := g.host.Await(until)
		if l.halts() {
			return
		}
		g.credit(at)
		if m.moveTo(at); at < until {
			g.lendToBackground()
			l.apply(g.cores)
		}
	}
	l.stopAll()
}

// Forget has the next period choose its guests and their cores as a first one does.
func (l *Loop) Forget() {
	if l.guests != nil {
		l.guests.forget()
	}
}

// periodWithGuests is Period for a host.
func (l *Loop) periodWithGuests() {
	m, g := l.machine, l.guests
	g.reset()
	for at := m.Now(); at != treefmt.Never; at = l.nextInstant() {
		if at = g.host.Await(at); l.halts() {
			return
		}
		g.credit(at)
		m.moveTo(at)
		for core := range l.running {
			if l.ends(core) == at {
				l.answer(core)
			}
		}
		l.advance(at)
		g.lend()
		l.apply(g.cores)
	}
}

// ends is when the attempt on a core is over, if it goes on running.
func (l *Loop) ends(core int) treefmt.Micros {
	slot, g := l.running[core], l.guests
	if slot.Job == treefmt.NoJob || g.isBackground(slot.Job) || l.machine.Status(slot.Job) != Pending {
		return treefmt.Never
	}
	return g.reaches(slot, g.host.Needs(slot.Job))
}

func (l *Loop) nextInstant() treefmt.Micros {
	at := l.guests.wake
	for core := range l.running {
		at = min(at, l.ends(core))
	}
	return at
}

func (l *Loop) answer(core int) {
	job := l.running[core].Job
	l.stop(core)
	if outcome, settled := l.guests.answer(job, l.executor.Verdict(job)); settled {
		l.executor.Checked(job, outcome)
	} else {
		l.guests.faultyIn[job] = l.guests.period
	}
}

// resolveWithGuests is the machine's Resolve for a job whose check is due.
func (l *Loop) resolveWithGuests(job treefmt.JobID) Outcome {
	verdict := Faulty
	if !l.guests.isFaulty(job) {
		verdict = l.executor.Verdict(job)
	}
	outcome, settled := l.guests.answer(job, verdict)
	if !settled {
		outcome = l.machine.Resolve(verdict)
	}
	if outcome == Retried {
		l.guests.faultyIn[job], l.machine.jobs[job].lent = 0, 0
	}
	return outcome
}
