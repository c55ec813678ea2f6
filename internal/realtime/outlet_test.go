package realtime

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

// step is the start or the end of a job, at an instant of the whole run.
type step struct {
	at          int
	task        *Task
	number      int // of the job, from 0
	start, lost bool
}

func (r Rate) release(job int) int  { return job*int(r.Period) + int(r.Release) }
func (r Rate) deadline(job int) int { return job*int(r.Period) + int(r.Deadline) }

// wanted is the giver's job whose output the taker's job must find, or -1. It is worked out from the manual's words.
func wanted(giver, taker Rate, reads bool, job int, passed []bool) int {
	if !reads {
		return job * int(taker.Period) / int(giver.Period)
	}
	last := -1
	for own := 0; giver.deadline(own) <= taker.release(job); own++ {
		if passed[own] {
			last = own
		}
	}
	return last
}

// Two tasks' jobs run at random instants within their windows, and some are lost. Every second giver has buffers, as few as it gets in a run.
func TestEachJobFindsOneAndTheSameOutputFromItsStartToItsEnd(t *testing.T) {
	const period, periods = 120, 3
	for seed := range uint64(300) {
		random, dir := rand.New(rand.NewPCG(seed, 0)), t.TempDir()
		path := func(name string) sys.Path { return sys.PathOf(filepath.Join(dir, name)) }
		reads, ts := seed%3 > 0, &Tasks{period: period, all: make([]Task, 2)}
		for i := range ts.all {
			own := []int{10, 12, 20, 30, 40, 120}[random.IntN(6)]
			release := random.IntN(2) * random.IntN(own/2)
			ts.all[i] = Task{tasks: ts, rate: Rate{treefmt.Micros(own), treefmt.Micros(release), treefmt.Micros(own - random.IntN(2)*random.IntN(own/2))}}
		}
		giver, taker, buffered := &ts.all[0], &ts.all[1], seed%2 == 1
		giveBuffers(ts, 2+OlderOutputs(giver.rate, taker.rate, reads), Feed{To: 1, Inbox: path("in"), Reads: reads}, dir)

		var steps []step
		var passed []bool
		var ends []int
		for job := range periods * period / int(giver.rate.Period) {
			from := giver.rate.release(job) + 1
			passed, ends = append(passed, random.IntN(4) > 0), append(ends, from+random.IntN(giver.rate.deadline(job)-from+1))
			steps = append(steps, step{at: ends[job], task: giver, number: job, lost: !passed[job]})
		}
		for job := range periods * period / int(taker.rate.Period) {
			from, until := taker.rate.release(job), taker.rate.deadline(job)
			if awaited := wanted(giver.rate, taker.rate, false, job, nil); !reads {
				if from = max(from, ends[awaited]); !passed[awaited] {
					continue
				}
			}
			if from < until && random.IntN(4) > 0 {
				from += random.IntN(until - from)
				steps = append(steps, step{at: from, task: taker, number: job, start: true}, step{at: from + 1 + random.IntN(until-from), task: taker, number: job})
			}
		}
		order := func(s step) int { return map[bool]int{true: 1}[s.start] }
		slices.SortStableFunc(steps, func(a, b step) int { return cmp.Or(a.at-b.at, order(a)-order(b)) })

		for _, s := range steps {
			jobs := period / int(s.task.rate.Period)
			s.task.request = Request{Period: uint64(1 + s.number/jobs), Job: 1 + s.number%jobs}
			switch {
			case s.task == giver && !s.lost && buffered:
				require.True(t, commitLength(t, giver, s.number), "seed %d", seed)
			case s.task == giver && !s.lost:
				require.NoError(t, os.WriteFile(path("out").String(), fmt.Append(nil, s.number), 0o644))
				require.NoError(t, giver.feeds[0].pass(path("out"), smallOutput))
				require.NoError(t, path("out").Unlink())
				alive := map[string]bool{fmt.Sprint(s.number): true}
				files, _ := filepath.Glob(filepath.Join(dir, "*"))
				for _, file := range files {
					text, _ := os.ReadFile(file)
					alive[string(text)] = true
				}
				require.LessOrEqual(t, len(alive)-1, OlderOutputs(giver.rate, taker.rate, reads), "seed %d", seed)
			case s.task == taker:
				if s.start {
					taker.inputs[0].deliver(taker.job())
					taker.showBuffers()
				}
				taker.busy = s.start
				found, _ := os.ReadFile(path("in").String())
				if offset := giver.entries[1].Offset; offset != 0 {
					found = fmt.Append(nil, giver.buffers[offset-1].Length)
				}
				require.Equal(t, fmt.Sprint(wanted(giver.rate, taker.rate, reads, s.number, passed)), cmp.Or(string(found), "-1"), "seed %d, %+v", seed, s.number)
			}
		}
	}
}
