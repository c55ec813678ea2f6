package bench

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
)

// Place is where, and in which class, a measurement runs. The dispatcher shares the first CPU.
type Place struct {
	CPUs     []int `json:"cpus"`
	Priority int   `json:"priority"`
}

// ChoosePlace chooses as run does, but makes do with fewer CPUs than cores, and without real-time
// priority. Its notes say what it went without.
func ChoosePlace(asked []int, cores, priority int) (_ Place, notes []string, err error) {
	var distinct []int
	for _, cpu := range asked {
		if !slices.Contains(distinct, cpu) {
			distinct = append(distinct, cpu)
		}
	}
	p := Place{Priority: priority}
	for wanted := cores; p.CPUs == nil; wanted-- {
		if p.CPUs, err = probe.ChooseCPUs(distinct, wanted); err != nil && wanted == 1 {
			return Place{}, nil, err
		}
	}
	notes = []string{}
	if len(p.CPUs) < cores {
		notes = append(notes, fmt.Sprintf("CPUs were at hand for %d of the %d cores", len(p.CPUs), cores))
	}
	if priority > 0 {
		if err := probe.RealTime(priority); err != nil {
			p.Priority, notes = 0, append(notes, fmt.Sprintf("measured with %v", err))
		}
	}
	return p, notes, nil
}

// OnThread calls work on a thread like the dispatcher's, and waits. Work must keep to the rules of a [sys.Thread].
func (p Place) OnThread(work func(*sys.Thread)) error {
	done := make(chan error)
	go func() {
		thread, err := sys.RealTimeThread(p.CPUs[0], p.Priority)
		if err == nil {
			work(thread)
			thread.Release()
		}
		done <- err
	}()
	return <-done
}

func (p Place) String() string {
	class := "no real-time priority"
	if p.Priority > 0 {
		class = fmt.Sprint("SCHED_FIFO ", p.Priority)
	}
	return fmt.Sprintf("CPU %s, %s", probe.FormatCPUs(p.CPUs), class)
}

// Cancelled is set once ctx ends, for a thread that may not wait on a channel.
func Cancelled(ctx context.Context) (flag *atomic.Bool, release func() bool) {
	flag = new(atomic.Bool)
	return flag, context.AfterFunc(ctx, func() { flag.Store(true) })
}
