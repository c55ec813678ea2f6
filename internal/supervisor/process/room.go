package process

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
	"mcrt/treefmt"
)

const (
	// usualRoom is kept free, and as much again reserved, for the HC programs that state no `output`.
	// It is about what an LC task can write between two of the dispatcher's looks.
	usualRoom = 4 << 20
	// usualFiles is likewise what it can create. No reserve holds files, so the margin must last until that task is killed.
	usualFiles = 2000
	// largestReserve takes a keeper some milliseconds to free.
	largestReserve = 16 << 20
)

// reserveRoom checks that the stated outputs fit in the data folder, and takes the reserve. See realtime/room.go.
func (p *Pool) reserveRoom() error {
	file, err := os.CreateTemp(p.Store.root, "reserve-")
	if err != nil {
		return err
	}
	p.reserve, p.Supply.Reserve = file, sys.FD(file.Fd())
	_ = os.Remove(file.Name())
	var stated, statedHC int64
	var hasHC, unstatedHC, hasLC bool
	for id, t := range p.System.Tasks {
		if stated += int64(t.Output) * p.copiesOf(id); t.Program == treefmt.BuiltinLoad {
			continue
		}
		if t.Critical {
			statedHC, hasHC, unstatedHC = statedHC+int64(t.Output), true, unstatedHC || t.Output == 0
		} else {
			hasLC = true
		}
	}
	room := p.Supply.Reserve.Room()
	if p.Reloading { // the last tree has yet to make way
		room.Bytes = room.Size
	}
	if stated > room.Bytes {
		return fmt.Errorf("the tasks' stated outputs need %s in %s, to hold the last and the next of each and those that other rates still need, and only %s is free: choose a larger --data-dir, or lower `output`",
			size(stated), filepath.Dir(p.Store.root), size(room.Bytes))
	}
	if p.Supply.GuardRoom = hasHC && (hasLC || statedHC > 0) && room.Size != sys.Unlimited; !p.Supply.GuardRoom {
		return nil
	}
	if p.Supply.LeastFiles = min(usualFiles, room.Files/4); unstatedHC {
		p.Supply.LeastRoom = min(usualRoom, room.Bytes/4)
	}
	p.roomAtStart, p.reserveSize = room.Bytes, min(statedHC+p.Supply.LeastRoom, largestReserve)
	if p.flags.Room.Need.Store(statedHC); !p.Reloading {
		p.holdReserve()
	}
	return nil
}

// copiesOf bounds how many of a task's outputs there are at once. Takers of one rate and kind need the same ones.
func (p *Pool) copiesOf(id int) int64 {
	type need struct {
		realtime.Rate
		reads bool
	}
	copies, counted := 2, map[need]bool{}
	for _, feed := range p.Supply.Tasks[id].Feeds {
		if n := (need{p.Supply.Tasks[feed.To].Rate, feed.Reads}); !counted[n] {
			copies, counted[n] = copies+realtime.OlderOutputs(p.Supply.Tasks[id].Rate, n.Rate, n.reads), true
		}
	}
	return int64(copies)
}

// holdReserve takes the reserve for the first time.
func (p *Pool) holdReserve() {
	if p != nil && p.Supply.GuardRoom && !p.takeReserve() {
		p.flags.Room.Reserve.CompareAndSwap(realtime.ReserveHeld, realtime.ReserveGiven)
	}
}

// takeReserve reports false if the HC outputs would not fit beside it. Where a file cannot take room ahead, there is none to take.
func (p *Pool) takeReserve() bool {
	p.Supply.Reserve.Empty()
	room, published := p.Supply.Reserve.Room(), p.flags.Room.Need.Load()
	next := max(published, p.Supply.LeastRoom)
	// A folder that the HC outputs alone make tight keeps half of what it has to spare for the LC tasks.
	bytes := min(p.reserveSize, max(p.roomAtStart-published-next, 0)/2)
	if room.Bytes-bytes < next || room.Files < p.Supply.LeastFiles+2*realtime.FilesPerTask*int64(len(p.tasks)) {
		return false
	}
	return bytes == 0 || p.Supply.Reserve.Occupy(bytes) != syscall.ENOSPC //nolint:errorlint // a bare errno
}

// makeRoom removes what LC tasks have left in their folders once the reserve has been given up, and takes that again.
// It belongs to the reaper, which does not wait for it.
func (p *Pool) makeRoom() {
	if p.flags.Room.Reserve.Load() != realtime.ReserveGiven || p.makingRoom.Swap(true) {
		return
	}
	p.background.Go(func() {
		defer p.makingRoom.Store(false)
		for _, g := range p.unreaped() {
			if !g.task.Critical && !g.retired.Load() {
				g.task.removeStrays(g.outDir, outName)
			}
		}
		for id := range p.tasks {
			if t := &p.tasks[id]; !t.Critical {
				t.removeStrays(t.inbox, t.inputs()...)
			}
		}
		if p.takeReserve() {
			p.flags.Room.Reserve.Store(realtime.ReserveHeld)
		} else {
			p.replaceHoarders()
		}
	})
}

// replaceHoarders has the LC workers replaced that keep old inputs or outputs open, whose room no removal frees.
func (p *Pool) replaceHoarders() {
	isOld := func(path string) bool {
		return strings.Contains(path, p.Store.root) && strings.HasSuffix(path, " (deleted)")
	}
	for _, g := range p.unreaped() {
		if g.task.Critical || !g.offered.Load() || g.retired.Load() || g.unwanted.Load() {
			continue
		}
		for _, pid := range p.processesOf(g) {
			mapped, _ := os.ReadFile(fmt.Sprint("/proc/", pid, "/maps"))
			if slices.ContainsFunc(append(ownDescriptors(pid), strings.Split(string(mapped), "\n")...), isOld) && !g.unwanted.Swap(true) {
				_ = g.notify(realtime.Unwanted)
				p.Log.Printf("warning: task %s had taken room in the data folder with files that it never closed, so it is replaced", g.task.Name)
			}
		}
	}
}

func (t *task) inputs() []string {
	names := []string{t.Name}
	for _, id := range slices.Concat(t.After, t.Reads) {
		names = append(names, t.pool.tasks[id].Name)
	}
	return names
}

// removeStrays empties a folder of the task's but for some names. While room is short, it says how much that was.
func (t *task) removeStrays(folder string, kept ...string) {
	short := t.pool.flags.Room.Reserve.Load() != realtime.ReserveHeld
	var bytes, files int64
	entries, _ := os.ReadDir(folder)
	for _, entry := range entries {
		if slices.Contains(kept, entry.Name()) {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		_ = filepath.WalkDir(path, func(path string, entry fs.DirEntry, err error) error {
			if err != nil {
				return nil // the rest can still be removed
			}
			if entry.IsDir() && os.Geteuid() != 0 {
				_ = os.Chmod(path, 0o700) // as cp -r or tar may leave it, not even its owner could empty it
			}
			if info, err := entry.Info(); err == nil {
				bytes, files = bytes+info.Sys().(*syscall.Stat_t).Blocks*512, files+1
			}
			return nil
		})
		if err := os.RemoveAll(path); err != nil {
			t.pool.Log.Printf("warning: task %s has left a file in the data folder that cannot be removed: %v", t.Name, err)
		}
	}
	if short && files > 0 && !t.Critical {
		t.pool.Log.Printf("warning: task %s had taken %s of the data folder with %d files, which are removed; that folder is for outputs alone", t.Name, size(bytes), files)
	}
}

func size(bytes int64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20)) }
