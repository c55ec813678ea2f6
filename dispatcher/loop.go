package dispatcher

import "mcrt/treefmt"

// Clock makes the loop wait.
type Clock interface {
	// SleepUntil returns once the given instant of the period has come.
	SleepUntil(at treefmt.Micros)
}

// Executor carries out the machine's decisions. Its methods may read the machine.
type Executor interface {
	// Start begins a slice of job on a core, for which Stop has ended any earlier one.
	Start(core int, job treefmt.JobID)
	// Stop ends the slice of job on a core.
	Stop(core int, job treefmt.JobID)
	// Verdict gives the state of the job's attempt, which has been stopped.
	Verdict(job treefmt.JobID) Verdict
	// Checked tells what the machine made of that verdict.
	Checked(job treefmt.JobID, outcome Outcome)
}

// RejoinObserver is an Executor that is told when the period has gone back to the root.
type RejoinObserver interface{ Rejoined() }

// Loop drives a machine through periods.
type Loop struct {
	machine  *Machine
	clock    Clock
	executor Executor
	observer RejoinObserver // or nil
	guests   *guests        // or nil
	running  []Slot
	kept     []Slot // through a rehearsal
	halted   bool
}

// NewLoop joins a machine to its clock and executor.
func NewLoop(machine *Machine, clock Clock, executor Executor) *Loop {
	l := &Loop{machine: machine, clock: clock, executor: executor, running: make([]Slot, len(machine.cores)), kept: make([]Slot, len(machine.cores))}
	l.observer, _ = executor.(RejoinObserver)
	if host, is := executor.(Host); is && machine.tree.System.Slack != treefmt.NoSlack {
		l.guests = newGuests(machine, host, l.running)
	}
	for core := range l.running {
		l.running[core].Job = treefmt.NoJob
	}
	return l
}

// Period runs the machine from its present state to the end of the period's work.
func (l *Loop) Period() {
	if l.guests != nil {
		l.periodWithGuests()
		return
	}
	m := l.machine
	for at := m.Now(); at != treefmt.Never; at = m.Wake() {
		if l.clock.SleepUntil(at); l.halts() {
			return
		}
		l.advance(at)
		l.apply(m.cores)
	}
}

// advance takes all the machine's steps at an instant.
func (l *Loop) advance(at treefmt.Micros) {
	for m := l.machine; m.Wake() == at; {
		rejoins := m.rejoins
		if job := m.Advance(); job != treefmt.NoJob {
			l.check(job)
		} else if m.rejoins > rejoins && l.observer != nil {
			l.observer.Rejoined()
		}
	}
}

// Halt makes Period stop every core and return with the work undone. It is for the clock to call.
func (l *Loop) Halt() { l.halted = true }

func (l *Loop) halts() (halted bool) {
	if halted, l.halted = l.halted, false; halted {
		l.stopAll()
	}
	return halted
}

func (l *Loop) stopAll() {
	for core, slot := range l.running {
		if slot.Job != treefmt.NoJob {
			l.stop(core)
		}
	}
}

func (l *Loop) check(job treefmt.JobID) {
	for core, slot := range l.running {
		if slot.Job == job {
			l.stop(core)
		}
	}
	if l.guests != nil {
		l.executor.Checked(job, l.resolveWithGuests(job))
	} else {
		l.executor.Checked(job, l.machine.Resolve(l.executor.Verdict(job)))
	}
}

// apply stops on every core before it starts on any, so that the power never sums over both. No guest's start delays a planned one.
func (l *Loop) apply(wanted []Slot) {
	for core, slot := range l.running {
		if slot.Job != treefmt.NoJob && slot != wanted[core] {
			l.stop(core)
		}
	}
	if l.start(wanted, false); l.guests != nil {
		l.start(wanted, true)
	}
}

func (l *Loop) start(wanted []Slot, guests bool) {
	for core, slot := range wanted {
		if slot.Job != treefmt.NoJob && l.running[core].Job == treefmt.NoJob && l.Guest(core) == guests {
			l.running[core] = slot
			l.executor.Start(core, slot.Job)
		}
	}
}

func (l *Loop) stop(core int) {
	l.executor.Stop(core, l.running[core].Job)
	l.running[core].Job = treefmt.NoJob
}
