package dispatcher

import "mcrt/treefmt"

// Verdict is the state of an attempt at its check.
type Verdict uint8

// The verdicts.
const (
	Passed Verdict = iota
	Faulty
	Unfinished
)

// Outcome is what the machine made of a verdict.
type Outcome uint8

// The outcomes. Retried and Overran are the two kinds of switch.
const (
	Completed Outcome = iota // the job is done
	Retried                  // the attempt is discarded, and the fault edge was followed
	Overran                  // the attempt goes on in HI mode, and the overrun edge was followed
	GivenUp                  // an LC job is dropped, which uses none of the faults
	Exhausted                // no fault was left, so the job has failed
	Repeated                 // under a Host: an LC attempt is discarded and the job runs again, with no switch
)

// Advance moves to Wake, which must not be Never. If it returns a job, that job's check is due,
// and the caller must call Resolve next. Otherwise it returns NoJob.
func (m *Machine) Advance() treefmt.JobID {
	m.prepare(m.next, 2) // twice the pace that the root's checks need, since other tables may have fewer
	if m.names.uses != nil && m.wake > m.now {
		m.claimNames()
	}
	m.moveTo(m.wake)
	if next := m.tree.Next(m.frame); next.At == m.now {
		if m.frame = next; next.Rejoins() {
			m.mode = treefmt.Lo
			m.rejoins++
			m.enter(next.Fault)
			return treefmt.NoJob
		}
		if next.Check != treefmt.NoJob && m.due(next.Check) {
			m.checked = m.tree.Job(next.Check)
			return next.Check
		}
	}
	m.carryOn()
	return treefmt.NoJob
}

func (m *Machine) moveTo(at treefmt.Micros) {
	for _, slot := range m.cores {
		if slot.Job != treefmt.NoJob {
			m.jobs[slot.Job].work += m.workUntil(slot, at)
		}
	}
	m.now = at
}

// workUntil is what a slice gives its job from now until an instant.
func (m *Machine) workUntil(slot Slot, at treefmt.Micros) treefmt.Micros {
	return at - min(max(m.now, slot.Since+m.overhead), at)
}

// due reports whether the job has an attempt to check. A shared table also lists jobs that are
// done, and LC jobs for which it was entered too late.
func (m *Machine) due(job treefmt.JobID) bool {
	state, record := &m.jobs[job], m.tree.Job(job)
	return state.notBefore != treefmt.Never && (record.Critical() || state.work >= record.WCET)
}

// Resolve acts on the verdict for the job that Advance returned. A switch follows one stored edge
// and reads one row, whatever the number of jobs, faults or tables.
//
// A test holds a switch to 150 instructions on arm, so it and enter go without a stack check.
//
//go:nosplit
func (m *Machine) Resolve(verdict Verdict) Outcome {
	record := m.checked
	if verdict == Passed {
		return m.settle(Done, Completed)
	}
	if !record.Critical() && (verdict == Unfinished || record.NoRetry()) {
		return m.settle(Dropped, GivenUp)
	}
	frame := m.frame
	state := m.jobs.of(int(frame.Check))
	if verdict == Unfinished && frame.Overrun != treefmt.NoEdge && state.work < record.WCETHigh {
		m.mode, m.frozenUntil = treefmt.Hi, m.now+m.modeSwitch
		m.enter(frame.Overrun)
		return Overran
	}
	edge := frame.Fault
	if edge == treefmt.NoEdge {
		return m.settle(Failed, Exhausted)
	}
	state.notBefore, state.work = m.now+m.recovery, 0
	state.retries++
	m.enter(edge)
	return Retried
}

// settle ends the checked job without a switch.
func (m *Machine) settle(status Status, outcome Outcome) Outcome {
	m.end(m.frame.Check, status)
	if status == Done {
		m.release(m.tree.Successors(m.checked))
	}
	m.carryOn()
	return outcome
}

func (m *Machine) release(successors []treefmt.JobID) {
	for _, s := range successors {
		state := &m.jobs[s]
		if state.waiting--; state.waiting == 0 && state.status == Pending {
			state.notBefore = 0
		}
	}
}

// enter lands in a frame of another table. Every core begins a new slice.
//
//go:nosplit
func (m *Machine) enter(edge treefmt.Edge) {
	frame := m.tree.Follow(edge)
	m.frame = frame
	now := m.now
	if frame.Last() || m.frozenUntil > now {
		m.pause()
		return
	}
	m.wake = m.tree.Next(frame).At
	row, cores, jobs := m.tree.Row(frame), m.cores, m.jobs
	if len(cores) == 4 { // a whole Cortex-A7 cluster, on which a turn of the loop costs a third more
		m.begin(&cores[0], row.Grant(0), jobs, now)
		m.begin(&cores[1], row.Grant(1), jobs, now)
		m.begin(&cores[2], row.Grant(2), jobs, now)
		m.begin(&cores[3], row.Grant(3), jobs, now)
		return
	}
	for core := range cores {
		m.begin(&cores[core], row.Grant(core), jobs, now)
	}
}

// carryOn reads the present frame's row. A core that keeps its job stays in its slice.
func (m *Machine) carryOn() {
	if m.frame.Last() || m.frozenUntil > m.now {
		m.pause()
		return
	}
	m.wake = m.tree.Next(m.frame).At
	row := m.tree.Row(m.frame)
	for core := range m.cores {
		slot, grant := &m.cores[core], row.Grant(core)
		if slot.Job != grant.Job || slot.Job != treefmt.NoJob && m.jobs[slot.Job].status != Pending {
			m.begin(slot, grant, m.jobs, m.now)
		}
	}
}

// pause idles every core, at the table's end or during the mode switch.
func (m *Machine) pause() {
	m.wake = treefmt.Never
	if !m.frame.Last() {
		m.wake = min(m.tree.Next(m.frame).At, m.frozenUntil)
	}
	cores := m.cores
	for core := range cores {
		cores[core].Job = treefmt.NoJob
	}
}

// begin starts a slice of the granted job if it may run now, and idles the core if not.
func (m *Machine) begin(slot *Slot, grant *treefmt.Grant, jobs states, now treefmt.Micros) {
	if job := int(int16(grant.Job)); job >= 0 { // only NoJob has its top bit set, and arm tests a sign at once
		if state := jobs.of(job); state.notBefore > now {
			if state.notBefore < m.wake {
				m.wake = state.notBefore
			}
		} else if now-state.work <= grant.LastCall {
			slot.Job, slot.Since = treefmt.JobID(job), now
			return
		}
	}
	slot.Job = treefmt.NoJob
}
