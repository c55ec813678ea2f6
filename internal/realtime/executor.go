package realtime

import (
	"slices"
	"time"

	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// executor carries out one tree's slices. It is the loop's [dispatcher.Executor], and joins the parts that doc.go names.
type executor struct {
	Config
	*course     // a copy of the present phase's
	courses     []course
	sequencer   *dispatcher.Sequencer
	phaseFrom   *Task                          // or nil
	name        [4 * treefmt.MaxPhaseName]byte // its output, with room for spaces
	journal     journal
	clock       clock
	processes   *Tasks
	verdicts    verdicts
	marks       marks
	injector    injector
	backgrounds []background

	watched      []sys.Watch
	watchedCores []int
	news         attempt        // answered once any attempt has
	stopwatch    [2]sys.Instant // see Verdict
	rehearsal    time.Duration  // that the last one took
	looked       sys.Instant    // at what the supervisor has sent, or has yet to handle
	frozenUntil  sys.Instant    // the end of the mode switch
	idling       bool           // the period's work is over
	served       bool           // a guest has been started or stopped since the last sleep

	started, shedding, mayHaveDropped, halted, handedOver bool
}

func newExecutor(config Config, tree *treefmt.Tree, processes *Tasks, run *Run, events Ring[Event]) *executor {
	c, whole := new(course), tree.Whole
	x := &executor{
		Config: config, course: c, processes: processes, sequencer: dispatcher.NewSequencer(whole), backgrounds: make([]background, len(whole.Background)),
		journal: journal{Run: run, events: events, bell: config.Bell, generation: config.Generation},
		watched: make([]sys.Watch, 0, whole.Cores+1), watchedCores: make([]int, 0, whole.Cores),
	}
	mostJobs := 0
	for _, phase := range tree.Phases {
		own := newCourse(phase)
		own.loop = dispatcher.NewLoop(own.machine, x)
		x.courses, mostJobs = append(x.courses, *own), max(mostJobs, len(own.jobs))
	}
	*c = x.courses[0]
	x.journal.machine = c.machine
	x.clock = clock{grid: &run.grid, journal: &x.journal, tolerance: config.Tolerance}
	x.clock.lead.Duration = firstLead
	x.marks = marks{course: c, journal: &x.journal, clock: &x.clock}
	x.injector = injector{jobs: c.jobs, journal: &x.journal, fixed: config.Injections, ordered: make([]Injection, 0, MaxInjections)}
	clear(x.injector.ordered[:MaxInjections]) // so that its pages are there
	x.verdicts = verdicts{
		course: c, journal: &x.journal, clock: &x.clock, marks: &x.marks, sequencer: x.sequencer,
		quarantines: make([]quarantine, len(processes.all)), unvisited: make([]treefmt.JobID, 0, mostJobs),
	}
	if at := slices.IndexFunc(whole.Tasks, func(t treefmt.Task) bool { return t.Name == whole.PhaseFrom }); at >= 0 {
		x.phaseFrom = processes.Task(treefmt.TaskID(at))
	}
	processes.follow(whole, &x.clock, &x.journal)
	return x
}

func (x *executor) task(job treefmt.JobID) *Task { return x.processes.Task(x.member(job)) }

func (x *executor) emitSlice(kind Kind, core int, at sys.Instant) {
	s := &x.cores[core]
	a := &x.jobs[s.job]
	took := a.took
	if kind == SliceBegan {
		took = x.clock.behind
	}
	x.journal.emit(&Event{Kind: kind, At: at, Took: took, Job: s.job, Attempt: s.attempt, Core: core, PID: int32(a.pid), Guest: s.guest})
}

// Start begins a slice. An attempt that has already answered leaves its core idle.
func (x *executor) Start(core int, job treefmt.JobID) {
	guest := x.loop.Guest(core)
	if !guest && (x.shedding || x.verdicts.isQuarantined(job)) && x.machine.Drop(job) {
		x.cores[core] = coreState{job: treefmt.NoJob}
		return
	}
	if until := x.pausedUntil(job); !guest && until > x.clock.woke {
		x.sleep(until, nil, x.clock.woke, false)
	}
	x.marks.takePending() // they concern what the core ran before
	x.served = x.served || guest
	if x.system.TaskOf(job).Background {
		x.startBackground(core, job)
		return
	}
	if !x.isVirtual() {
		x.skipIfUntriggered(job)
	}
	a := &x.jobs[job].attempt
	a.open = true
	x.cores[core] = coreState{job: job, period: x.clock.period, attempt: x.machine.Attempt(job), since: x.machine.Now(), guest: guest, waiting: !a.answered}
	if x.cores[core].waiting && !x.isVirtual() && (!guest || x.pausedUntil(job) <= x.clock.woke) {
		x.wake(core)
	}
}

// pausedUntil is the end of the mode switch and of the job's recovery. The table plans them from the check's instant, which a late host may have passed.
func (x *executor) pausedUntil(job treefmt.JobID) sys.Instant {
	return max(x.frozenUntil, x.jobs[job].recoveredAt)
}

// wake lets the core's attempt run, and reports false if it has no process yet.
func (x *executor) wake(core int) bool {
	s := &x.cores[core]
	x.clock.holding = x.clock.opens != 0
	if x.jobs[s.job].pid == 0 && !x.beginAttempt(s) {
		if s.due == 0 {
			s.due = x.clock.now()
		}
		x.task(s.job).lendCPU(x.CPUs[core])
		return false
	}
	task := x.task(s.job)
	s.waiting, s.running, s.began = false, true, x.clock.clearToResume(core == x.SharedCore && x.RealTime)
	task.Resume(x.CPUs[core])
	a := &x.jobs[s.job].attempt
	a.resumedAt, a.visited = s.began, a.visited || s.guest
	x.emitSlice(SliceBegan, core, s.began)
	x.chargeCost(s.job)
	if s.due != 0 {
		x.endWait(s, s.began)
	}
	return true
}

func (x *executor) endWait(s *coreState, at sys.Instant) {
	s.waited = at.Sub(s.due)
	e := Event{Kind: Waited, At: at, Took: s.waited, Job: s.job, Attempt: s.attempt}
	if s.holder != nil {
		e.Kind, e.Count = HeldUp, uint64(s.holder.id)
	}
	x.journal.emit(&e)
}

func (x *executor) beginAttempt(s *coreState) bool {
	job, task := &x.system.Jobs[s.job], x.task(s.job)
	x.abandon(task.job) // an earlier job of the task, which the plan gave up in mid-attempt
	task.reconsider()
	if holder := task.takeNames(x.abandon); holder != nil {
		s.holder = holder
		return false
	}
	if task.busy {
		x.journal.emit(&Event{Kind: CarriedOn, At: x.clock.woke, Job: s.job, Attempt: s.attempt})
	}
	request := Request{
		Period: x.clock.period, Attempt: s.attempt, Mode: x.machine.Mode(), Job: job.Number, Phase: x.tree.PhaseName(),
		Release: x.clock.instant(job.Release), Deadline: x.clock.instant(job.Deadline), ID: s.job,
	}
	if !task.Begin(request) {
		return false
	}
	x.jobs[s.job].pid, task.job = task.current.pid, s.job
	return true
}

// poll latches the answer of the core's attempt, if it has come.
func (x *executor) poll(core int, now sys.Instant) {
	s := &x.cores[core]
	a := &x.jobs[s.job].attempt
	task := x.task(s.job)
	a.answer = task.Poll()
	if a.answer == OverBudget {
		return
	}
	a.answered, a.answeredAt = true, max(now, s.began)
	x.endSlice(s, a.answeredAt)
	x.emitSlice(Answered, core, s.ended)
	if task.surplus > 0 {
		x.journal.emit(&Event{Kind: Surplus, At: now, Job: s.job, Count: uint64(task.surplus)})
		task.surplus = 0
	}
	x.news.answered = true
	if task.background {
		x.backgroundEnded(s.job)
	}
}

func (x *executor) endSlice(s *coreState, at sys.Instant) {
	s.running, s.ended = false, at
	a := &x.jobs[s.job].attempt
	a.took, a.resumedAt = a.took+at.Sub(s.began), 0
	x.chargeCost(s.job)
}

// Stop ends a slice.
func (x *executor) Stop(core int, job treefmt.JobID) {
	s := &x.cores[core]
	if s.running {
		x.poll(core, x.clock.woke)
	}
	x.served = x.served || s.guest
	if !s.guest && !x.halted && x.machine.Status(job) == dispatcher.Pending {
		if s.waiting {
			x.outwait(s)
		}
		if s.running {
			x.repay(core)
		}
	}
	if s.running {
		task := x.task(job)
		task.Stop()
		task.had += x.machine.Now() - s.since
		x.endSlice(s, x.clock.now())
	}
	if s.waiting {
		x.task(job).lendCPU(NoCPU)
	}
	if s.waiting && s.holder != nil {
		x.endWait(s, x.clock.woke)
	}
	s.waiting = false
	if s.began != 0 {
		x.emitSlice(SliceEnded, core, s.ended)
	}
}

// chargeCost does so for the work that the job's threads and files have just made for the dispatcher.
func (x *executor) chargeCost(job treefmt.JobID) {
	task := x.task(job)
	if !x.isVirtual() {
		x.clock.charge(job, task.cost)
	}
	task.cost = 0
}
