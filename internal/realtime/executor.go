package realtime

import (
	"slices"
	"time"

	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// executor carries out one tree's slices.
type executor struct {
	Config
	*grid
	run       *Run
	events    Ring[Event]
	pending   *sys.Pending // the supervisor's signals, or nil
	processes *Tasks

	tree         *treefmt.Tree
	system       *treefmt.System
	machine      *dispatcher.Machine
	loop         *dispatcher.Loop
	criticalJobs int

	jobs         []job
	tasks        []taskState
	cores        []coreState
	ordered      []Injection // for later periods
	watched      []sys.Watch
	watchedCores []int
	unvisited    []treefmt.JobID

	woke          sys.Instant
	looked        sys.Instant   // at what the supervisor has sent, or has yet to handle
	worst, behind time.Duration // this period's worst lateness, and its latest
	frozenUntil   sys.Instant   // the end of the mode switch
	saturated     bool          // tasks have had all the supervisor's CPUs since the last look at its signals

	started, shedding, halted bool
}

// job is what the machine does not know of a job in this period.
type job struct {
	attempt
	faults, overruns uint64 // injected: a bit for each attempt
	recoveredAt      sys.Instant
	failed, dropped  bool // and reported as such
}

type attempt struct {
	open       bool // it has had a slice, and not yet its last check
	marked     bool // by an outside checker
	answered   bool // or it has been killed
	answer     Cause
	cause      Cause // at its check
	pid        int   // 0 until it has a process
	took       time.Duration
	answeredAt sys.Instant
}

type taskState struct {
	holder treefmt.JobID // whose attempt has the task's process
	quarantine
}

// coreState is what a core is running, or ran last.
type coreState struct {
	job     treefmt.JobID
	period  uint64
	attempt int
	since   treefmt.Micros
	waiting bool        // for a process
	running bool        // its process has been woken, and has neither answered nor been stopped
	began   sys.Instant // 0 if no process was woken
	ended   sys.Instant
	lost    time.Duration // to stalls of the host
}

func newExecutor(config Config, tree *treefmt.Tree, processes *Tasks) *executor {
	system := tree.System
	x := &executor{
		Config: config, processes: processes, tree: tree, system: system, machine: dispatcher.New(tree),
		jobs: make([]job, len(system.Jobs)), tasks: make([]taskState, len(system.Tasks)), cores: slices.Repeat([]coreState{{job: treefmt.NoJob}}, system.Cores),
		ordered: make([]Injection, 0, MaxInjections), unvisited: make([]treefmt.JobID, 0, len(system.Jobs)),
		watched: make([]sys.Watch, 0, system.Cores), watchedCores: make([]int, 0, system.Cores),
	}
	x.loop = dispatcher.NewLoop(x.machine, x, x)
	for id := range x.tasks {
		x.tasks[id].holder = treefmt.NoJob
	}
	for id := range x.jobs {
		if system.TaskOf(treefmt.JobID(id)).Critical {
			x.criticalJobs++
		}
	}
	return x
}

func (x *executor) task(job treefmt.JobID) *Task { return x.processes.Task(x.system.Jobs[job].Task) }

func (x *executor) stateOf(job treefmt.JobID) *taskState { return &x.tasks[x.system.Jobs[job].Task] }

func (x *executor) emit(e Event) {
	e.Period, e.Planned, e.Mode, e.Generation, e.AfterLoss = x.period, x.machine.Now(), x.machine.Mode(), x.Generation, x.losing
	added, filling := x.events.add(&e)
	if x.losing = !added; x.losing {
		x.run.LostEvents.Add(1)
	} else if filling {
		x.Bell.Ring()
	}
}

func (x *executor) emitSlice(kind Kind, core int, at sys.Instant) {
	s := &x.cores[core]
	a := &x.jobs[s.job]
	took := a.took
	if kind == SliceBegan {
		took = x.behind
	}
	x.emit(Event{Kind: kind, At: at, Took: took, Job: s.job, Attempt: s.attempt, Core: core, CPU: x.CPUs[core], PID: a.pid})
}

// Start begins a slice. An attempt that has already answered leaves its core idle.
func (x *executor) Start(core int, job treefmt.JobID) {
	// The table's pauses are planned from the check's instant, which a late host may have passed.
	if until := max(x.frozenUntil, x.jobs[job].recoveredAt); until > x.woke {
		x.sleep(until, nil, x.woke)
	}
	x.takePendingSignals() // they concern what the core ran before
	a := &x.jobs[job].attempt
	a.open = true
	x.cores[core] = coreState{job: job, period: x.period, attempt: x.machine.Attempt(job), since: x.machine.Now(), waiting: !a.answered}
	if x.cores[core].waiting {
		x.wake(core)
	}
}

// wake lets the core's attempt run, and reports false if it has no process yet.
func (x *executor) wake(core int) bool {
	s := &x.cores[core]
	a, task := &x.jobs[s.job].attempt, x.task(s.job)
	if a.pid == 0 {
		x.displace(x.stateOf(s.job).holder)
		if !task.Begin(Request{Period: x.period, Attempt: s.attempt, Mode: x.machine.Mode()}) {
			return false
		}
		a.pid, x.stateOf(s.job).holder = task.current.PID, s.job
	} else {
		x.noteRanOn(s.job)
	}
	s.waiting, s.running, s.began = false, true, sys.Now()
	task.Resume(x.CPUs[core])
	x.emitSlice(SliceBegan, core, s.began)
	return true
}

// displace takes the task's process from an earlier job that the plan gave up in mid-attempt.
func (x *executor) displace(job treefmt.JobID) {
	if job == treefmt.NoJob {
		return
	}
	x.release(job)
	x.jobs[job].answer, x.jobs[job].answered = Died, true
	for core := range x.cores {
		if s := &x.cores[core]; s.job == job && s.running {
			x.endSlice(s, sys.Now())
		}
	}
}

// release discards what the job's attempt has not committed.
func (x *executor) release(job treefmt.JobID) {
	if state := x.stateOf(job); state.holder == job {
		x.noteRanOn(job)
		x.task(job).Discard()
		state.holder = treefmt.NoJob
	}
}

// clearUp discards the attempts that the period has left unchecked.
func (x *executor) clearUp() {
	for id := range x.tasks {
		if holder := x.tasks[id].holder; holder != treefmt.NoJob {
			x.release(holder)
		}
		x.processes.Task(treefmt.TaskID(id)).renew()
	}
}

func (x *executor) noteRanOn(job treefmt.JobID) {
	if extra := x.task(job).ranOn(); extra > 0 {
		x.run.RanOn.Add(1)
		x.emit(Event{Kind: RanOn, At: x.woke, Took: extra, Job: job, PID: x.jobs[job].pid})
	}
}

// poll latches the answer of the core's attempt, if it has come.
func (x *executor) poll(core int, now sys.Instant) {
	s := &x.cores[core]
	a := &x.jobs[s.job].attempt
	if a.answer = x.task(s.job).Poll(); a.answer != OverBudget {
		a.answered, a.answeredAt = true, max(now, s.began)
		x.endSlice(s, a.answeredAt)
		x.emitSlice(Answered, core, s.ended)
	}
}

func (x *executor) endSlice(s *coreState, at sys.Instant) {
	s.running, s.ended = false, at
	x.jobs[s.job].took += at.Sub(s.began)
}

// Stop ends a slice.
func (x *executor) Stop(core int, job treefmt.JobID) {
	s := &x.cores[core]
	if s.running {
		x.poll(core, x.woke)
	}
	if s.running && !x.halted && x.machine.Status(job) == dispatcher.Pending {
		x.repay(core)
	}
	if s.running {
		a := &x.jobs[job]
		a.answer = x.task(job).stop()
		a.answered = a.answer != OverBudget
		x.endSlice(s, sys.Now())
	}
	if s.waiting = false; s.began != 0 {
		x.emitSlice(SliceEnded, core, s.ended)
	}
}
