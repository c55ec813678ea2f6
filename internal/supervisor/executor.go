package supervisor

import (
	"slices"
	"sync/atomic"
	"time"

	"mcrt/dispatcher"
	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/process"
	"mcrt/loader"
	"mcrt/treefmt"
)

// executor carries out one tree's slices. Once it is active, only the dispatcher's thread changes it.
type executor struct {
	*Setup
	*pace
	daemon   *Daemon
	counters *counters
	file     *loader.File
	recipes  []process.Recipe
	crew     *process.Crew
	staffed  atomic.Pointer[process.Crew] // crew, for other goroutines
	machine  *dispatcher.Machine
	loop     *dispatcher.Loop

	sideCPUs     []int // where everything but slices runs
	sharedCPUs   int   // their number, if real-time tasks have all of them too
	criticalJobs int

	jobs         []job
	tasks        []taskState
	cores        []slice
	watched      []sys.Watch
	watchedCores []int
	unvisited    []treefmt.JobID

	worst, behind    time.Duration // this period's worst lateness, and its latest
	frozenUntil      sys.Instant   // the end of the mode switch
	shedding, halted bool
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
	answer     process.Answer
	cause      Cause
	pid        int // 0 until it has a process
	took       time.Duration
	answeredAt sys.Instant
}

type taskState struct {
	holder treefmt.JobID // whose attempt has the task's process
	quarantine
}

// slice is a core's present or last slice.
type slice struct {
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

func newExecutor(d *Daemon, s *Setup, file *loader.File, recipes []process.Recipe) *executor {
	system := s.System
	x := &executor{
		Setup: s, daemon: d, counters: &d.counters, file: file, recipes: recipes, machine: dispatcher.New(file.Tree),
		jobs: make([]job, len(system.Jobs)), tasks: make([]taskState, len(system.Tasks)), cores: slices.Repeat([]slice{{job: treefmt.NoJob}}, system.Cores),
		watched: make([]sys.Watch, 0, system.Cores), watchedCores: make([]int, 0, system.Cores), unvisited: make([]treefmt.JobID, 0, len(system.Jobs)),
	}
	x.loop = dispatcher.NewLoop(x.machine, x, x)
	if x.sideCPUs = d.leftOver(s); len(x.sideCPUs) == 0 {
		if x.sideCPUs = d.allowed; d.priority > 0 {
			x.sharedCPUs = len(d.allowed)
		}
	}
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

func (x *executor) close() {
	if x.crew != nil {
		x.crew.Close()
	}
	_ = x.file.Close()
}

func (x *executor) task(job treefmt.JobID) *process.Task { return x.crew.Task(x.System.Jobs[job].Task) }

func (x *executor) stateOf(job treefmt.JobID) *taskState { return &x.tasks[x.System.Jobs[job].Task] }

func (x *executor) emit(e Event) {
	e.Period, e.Planned, e.Mode, e.generation = x.period, x.machine.Now(), x.machine.Mode(), x.generation
	if x.daemon.events.add(&e) {
		x.daemon.bell.Ring()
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
	a := &x.jobs[job].attempt
	a.open = true
	x.cores[core] = slice{job: job, period: x.period, attempt: x.machine.Attempt(job), since: x.machine.Now(), waiting: a.answer == process.NoAnswer}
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
		if !task.Begin(process.Request{Period: x.period, Attempt: s.attempt, Mode: x.machine.Mode()}) {
			return false
		}
		a.pid, x.stateOf(s.job).holder = task.PID(), s.job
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
	x.jobs[job].answer = process.Died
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
		x.crew.Task(treefmt.TaskID(id)).Renew()
	}
}

func (x *executor) noteRanOn(job treefmt.JobID) {
	if extra := x.task(job).RanOn(); extra > 0 {
		x.counters.ranOn.Add(1)
		x.emit(Event{Kind: RanOn, At: x.woke, Took: extra, Job: job, PID: x.jobs[job].pid})
	}
}

// poll latches the answer of the core's attempt, if it has come.
func (x *executor) poll(core int, now sys.Instant) {
	s := &x.cores[core]
	a := &x.jobs[s.job].attempt
	if a.answer = x.task(s.job).Poll(); a.answer != process.NoAnswer {
		a.answeredAt = max(now, s.began)
		x.endSlice(s, a.answeredAt)
		x.emitSlice(Answered, core, s.ended)
	}
}

func (x *executor) endSlice(s *slice, at sys.Instant) {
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
		x.jobs[job].answer = x.task(job).Stop()
		x.endSlice(s, sys.Now())
	}
	if s.waiting = false; s.began != 0 {
		x.emitSlice(SliceEnded, core, s.ended)
	}
}
