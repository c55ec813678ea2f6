package profile

import (
	"context"
	"path/filepath"
	"sync/atomic"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/measure/bench"
	"mcrt/internal/supervisor"
	"mcrt/internal/supervisor/process"
	"mcrt/internal/supervisor/runlog"
	"mcrt/treefmt"
)

// heed is the longest that the thread sleeps without looking for an interrupt.
const heed = 100 * time.Millisecond

// stand holds a system's processes, and runs one attempt at a time.
type stand struct {
	bench.Place
	system  *treefmt.System
	timeout time.Duration
	log     *runlog.Log
	store   *process.Store
	crew    *process.Crew
	order   []treefmt.JobID
	records []record // by task
	period  uint64
	ballast bench.Ballast
	rested  sys.Instant // the end of the last pause

	stopped *atomic.Bool
	release func() bool
	watched [1]sys.Watch
}

func newStand(ctx context.Context, system *treefmt.System, place bench.Place, o Options) (*stand, error) {
	dir, err := filepath.Abs(o.Dir)
	if err != nil {
		return nil, err
	}
	recipes, err := process.Recipes(system, dir)
	if err != nil {
		return nil, err
	}
	side, err := sys.Affinity(0)
	if err != nil {
		return nil, err
	}
	s := &stand{Place: place, system: system, timeout: o.Timeout, order: runOrder(system), records: make([]record, len(system.Tasks))}
	homes := make([]int, len(system.Tasks))
	for id := range homes {
		homes[id] = place.CPUs[len(place.CPUs)-1] // CPU 0 takes most interrupts
		if core := system.Tasks[id].Core; core != treefmt.AnyCore {
			homes[id] = place.CPUs[core%len(place.CPUs)]
		}
		s.records[id].cpu = homes[id]
	}
	if s.store, err = process.NewStore(""); err != nil {
		return nil, err
	}
	s.log, s.ballast = runlog.New(o.Log), bench.NewBallast(place.CPUs[0])
	s.stopped, s.release = bench.Cancelled(ctx)
	s.crew, err = process.Start(ctx, process.Config{
		System: system, Recipes: recipes, Homes: homes, SideCPUs: side,
		Priority: supervisor.TaskPriority(place.Priority), ReadyTimeout: max(o.Timeout, supervisor.DefaultReadyTimeout), Store: s.store, Log: s.log,
	})
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (s *stand) close() {
	if s.crew != nil {
		s.crew.Close()
	}
	s.release()
	s.store.Close()
	s.log.Close()
}

// limit is the time after which an attempt is taken to hang.
func (s *stand) limit(id treefmt.TaskID) time.Duration {
	return max(s.timeout, 2*s.system.Tasks[id].WCETHigh.Duration())
}

// join moves the thread to the task's CPU, whose caches it can then clear. It is raw.
func (s *stand) join(id treefmt.TaskID) {
	mask := sys.MaskOf(s.records[id].cpu)
	_ = sys.SetAffinity(0, &mask)
}

// attempt runs a task until it answers or its limit has passed, and commits its output if it is good. It is raw.
func (s *stand) attempt(thread *sys.Thread, id treefmt.TaskID, request process.Request) (process.Answer, time.Duration) {
	task := s.crew.Task(id)
	for end := sys.Now().Add(s.limit(id)); !task.Begin(request); { // its keeper is starting another process
		if sys.Now() > end || s.stopped.Load() {
			return process.NoAnswer, 0
		}
		thread.SleepUntil(sys.Now().Add(5 * time.Millisecond))
	}
	s.watched[0] = task.Watch()
	answer, start := process.NoAnswer, sys.Now()
	task.Resume(s.records[id].cpu)
	now := start
	for answer == process.NoAnswer && now.Sub(start) < s.limit(id) && !s.stopped.Load() {
		ready := thread.Wait(now, now.Add(heed), s.watched[:], sys.OwnCPU)
		if now = sys.Now(); ready {
			answer = task.Poll()
		}
	}
	if answer == process.OK && task.Commit() != nil {
		answer = process.BadOutput
	}
	if answer != process.OK {
		task.Discard()
		task.Withdraw()
	}
	return answer, now.Sub(start)
}
