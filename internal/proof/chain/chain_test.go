package chain

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

// oldest passes the first task's release down the chain, job by job, over many periods.
func oldest(sys *treefmt.System) (age int) {
	const periods, none = 12, -1
	var origins []int // by job of the task before
	for id, task := range sys.Tasks {
		own := make([]int, periods*int(sys.Period/task.Period))
		for job := range own {
			start := job * int(task.Period)
			switch own[job] = none; {
			case id == 0:
				own[job] = start + int(task.Release)
			case len(task.After) > 0:
				own[job] = origins[start/int(sys.Tasks[id-1].Period)]
			default:
				for before := range origins {
					if giver := sys.Tasks[id-1]; before*int(giver.Period)+int(giver.Deadline) <= start+int(task.Release) {
						own[job] = origins[before]
					}
				}
			}
			if id == len(sys.Tasks)-1 && own[job] != none {
				age = max(age, start+int(task.Deadline)-own[job])
			}
		}
		origins = own
	}
	return age
}

func TestAgeIsThatOfTheOldestDataThatArrives(t *testing.T) {
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		sys, c := &treefmt.System{Period: 60, Cores: 1}, treefmt.Chain{}
		for id := range treefmt.TaskID(1 + random.IntN(4)) {
			period := []int{6, 10, 12, 15, 30, 60}[random.IntN(6)]
			task := treefmt.Task{
				Name: fmt.Sprint("t", id), WCET: 1, Period: treefmt.Micros(period), Release: treefmt.Micros(random.IntN(3)), Deadline: treefmt.Micros(period - random.IntN(3)),
			}
			if id > 0 && random.IntN(3) == 0 {
				task.After = []treefmt.TaskID{id - 1}
			} else if id > 0 {
				task.Reads = []treefmt.TaskID{id - 1}
			}
			sys.Tasks, c.Through = append(sys.Tasks, task), append(c.Through, id)
		}
		require.NoError(t, spec.Build(sys))
		require.Equal(t, timeline.Micros(oldest(sys)), Age(sys, c), "%s", spec.Format(sys, spec.Comments{}))
	}
}
