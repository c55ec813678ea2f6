package realtime

import (
	"slices"

	"mcrt/treefmt"
)

// sharing knows which task may still hold each name of `uses`. The tables keep the jobs apart, but a process
// can outlast its job: one that was dropped half way, or that is late, or that is still dying.
type sharing struct {
	uses  [][]int          // by task
	users []treefmt.TaskID // by name, the last to begin an attempt
}

func newSharing(system *treefmt.System) sharing {
	names, jobs := system.Users()
	s := sharing{uses: make([][]int, len(system.Tasks)), users: make([]treefmt.TaskID, len(names))}
	for name := range names {
		for _, job := range jobs[name] {
			if task := system.Jobs[job].Task; !slices.Contains(s.uses[task], name) {
				s.uses[task], s.users[name] = append(s.uses[task], name), task
			}
		}
	}
	return s
}

// takeNames kills whatever holds one of the task's names, and reports whether all that has gone.
func (x *executor) takeNames(id treefmt.TaskID) (free bool) {
	free = true
	for _, name := range x.uses[id] {
		last := x.users[name]
		if last == id {
			continue
		}
		holder := x.processes.Task(last)
		x.abandon(x.tasks[last].holder)
		if holder.Discard(); holder.isEnding() {
			free = false
		} else {
			x.users[name] = id
		}
	}
	return free
}
