package process

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
	"mcrt/treefmt"
)

// This file gives workers the shared memory for their outputs. See realtime/buffers.go.

const (
	// askForBuffers is a worker's line before "ready", which it repeats until it gets an empty one.
	askForBuffers = "buffers\n"
	// mostBufferBytes of one task leave a 32-bit process room to map several tasks'.
	mostBufferBytes = 256 << 20
)

// buffers is a task's part in that.
type buffers struct {
	realtime.Buffers
	allocate   func() error
	mappable   []mappable  // its own, and its givers'
	needsFiles atomic.Bool // one of its copies took no buffers at the start
	unused     atomic.Bool // since the pool has started
}

// mappable is a giver's file, and a taker's entry in it.
type mappable struct {
	giver *task
	entry int
}

// mayMap reports whether only the task's worker looks at its data. A checker needs files.
func (t *task) mayMap() bool { return t.Program == treefmt.Worker && len(t.Check) == 0 }

// allTakers reports whether the task and all that get its outputs meet a condition.
func (t *task) allTakers(meet func(*task) bool) bool {
	return meet(t) && !slices.ContainsFunc(t.pool.Supply.Tasks[t.id].Feeds, func(f realtime.Feed) bool { return !meet(&t.pool.tasks[f.To]) })
}

// makeBuffers makes the files, which take no memory until a worker asks for them.
func (p *Pool) makeBuffers() (err error) {
	page := treefmt.Bytes(os.Getpagesize())
	inPages := func(size treefmt.Bytes) treefmt.Bytes { return (size + page - 1) / page * page }
	for id := range p.tasks {
		t, supply := &p.tasks[id], &p.Supply.Tasks[id]
		layout := realtime.Buffers{
			Count: int(min(p.copiesOf(id), realtime.MaxBuffers)), Header: inPages(treefmt.Bytes(1+len(supply.Feeds)) * realtime.EntrySize),
			Stride: inPages(t.Output) + page, // which no worker makes writable, so that a write past the end is a crash
		}
		if t.Output == 0 || layout.Size() > mostBufferBytes || !t.allTakers((*task).mayMap) {
			continue
		}
		if layout.File, err = sys.NewSharedMemory(int(layout.Size())); err != nil {
			return err
		}
		supply.Buffers, t.Buffers = layout, layout
		t.allocate = sync.OnceValue(func() error { return layout.File.Occupy(int64(layout.Size())) })
		t.mappable = append(t.mappable, mappable{t, 0})
		for i, feed := range supply.Feeds {
			p.tasks[feed.To].mappable = append(p.tasks[feed.To].mappable, mappable{t, 1 + i})
		}
	}
	return nil
}

// mappedBytes do not count against the task's `memory`.
func (g *group) mappedBytes() (bytes treefmt.Bytes) {
	if !g.takesBuffers.Load() {
		return 0
	}
	for _, m := range g.task.wanted() {
		bytes += m.giver.Size()
	}
	return bytes
}

// wanted lists the files that a new copy of the task is to map.
func (t *task) wanted() []mappable {
	return slices.DeleteFunc(slices.Clone(t.mappable), func(m mappable) bool { return m.giver.unused.Load() })
}

// send answers one askForBuffers with the line "SIZE ENTRY LARGEST NAME" and a descriptor. Only a task's own can be written to.
func (m mappable) send(link sys.FD) error {
	file, largest := m.giver.File, m.giver.Output
	if err := m.giver.allocate(); err != nil {
		return fmt.Errorf("no shared memory for the outputs of %s: %w", m.giver.Name, err)
	}
	if m.entry > 0 {
		readOnly, err := file.ReadOnly()
		if err != nil {
			return err
		}
		defer readOnly.Close()
		file, largest = readOnly, 0
	}
	return link.Send(fmt.Appendf(nil, "%d %d %d %s\n", uint64(m.giver.Size()), m.entry*int(realtime.EntrySize), uint64(largest), m.giver.Name), file)
}

// noteMapping is told whether a new copy has mapped all that it was to.
func (t *task) noteMapping(mapped bool) error {
	if mapped || len(t.wanted()) == 0 {
		return nil
	}
	if t.pool.started.Load() {
		return errors.New("its data is in shared memory, which this copy did not map; if the program has changed, reload")
	}
	t.needsFiles.Store(true)
	return nil
}

// settleBuffers comes once every task has a copy. Outputs that any of them would look for as files stay files.
func (p *Pool) settleBuffers() {
	for id := range p.tasks {
		t := &p.tasks[id]
		if t.Count == 0 {
			continue
		}
		used := t.allTakers(func(t *task) bool { return !t.needsFiles.Load() })
		if !used {
			t.File.Vacate(int64(t.Header), int64(t.Size()-t.Header))
		}
		t.unused.Store(!used)
		t.flags.Buffered.Store(used)
	}
}

// serveBuffers answers a worker until it says something else, which is returned.
func (g *group) serveBuffers(readLine func() (string, error)) (line string, mapped bool, err error) {
	wanted := g.task.wanted()
	for line, err = readLine(); line == askForBuffers && !mapped; line, err = readLine() {
		g.takesBuffers.Store(true)
		if mapped = len(wanted) == 0; mapped {
			_, err = g.link.Write([]byte{'\n'})
		} else {
			err, wanted = wanted[0].send(g.link), wanted[1:]
		}
		if err != nil && !errors.Is(err, syscall.EPIPE) {
			return "", false, err
		}
	}
	return line, mapped, err
}
