package process

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/keeper"
	"mcrt/internal/realtime"
	"mcrt/internal/supervisor/runlog"
)

// keeperProcess is the supervisor's hold on a keeper. After Start it belongs to the reaper.
type keeperProcess struct {
	critical bool
	calls    sys.FD // the end that it reads, which outlasts it
	output   *runlog.Output
	pid      int // 0 while there is none
	tether   sys.Tether
}

// A rank is a real-time priority, less that of the HC tasks.
type rank int

const (
	hcKeeper rank = 1 - iota
	hcTask
	awaitedWork // a process that ends, or joins its cgroup: an HC job may be waiting for it, and must not wait for the LC keeper too
	lcKeeper
	lcTask
)

// priorityAt is 0, the normal class, where there is no room for the rank.
func (p *Pool) priorityAt(r rank) int {
	if p.Priority == 0 {
		return 0
	}
	return max(p.Priority+int(r), 0)
}

func ranksOf(critical bool) (task, keeper rank) {
	if critical {
		return hcTask, hcKeeper
	}
	return lcTask, lcKeeper
}

func (p *Pool) hasTasks(critical bool) bool {
	return slices.ContainsFunc(p.Supply.Tasks, func(t realtime.TaskSupply) bool { return t.Critical == critical })
}

func (p *Pool) startKeeper(k *keeperProcess) (err error) {
	if !p.hasTasks(k.critical) {
		return nil
	}
	if k.output == nil {
		if k.output, err = p.Log.Output(keeper.Name); err != nil {
			return err
		}
	}
	tasksRank, _ := ranksOf(k.critical)
	config := keeper.Config{
		Critical: k.critical, Lock: p.Priority > 0, Tasks: p.Supply.Tasks, Capped: p.Supply.Capped, Room: p.room,
		CPUs: p.SideCPUs, TaskPriority: p.priorityAt(tasksRank), AwaitedPriority: p.priorityAt(awaitedWork),
	}
	if slices.ContainsFunc(p.CPUs, func(cpu int) bool { return slices.Contains(p.SideCPUs, cpu) }) { // it has no CPU of its own
		config.CPUs, config.Borrows = slices.Concat(p.SideCPUs, p.CPUs), !k.critical
	}
	ours, theirs, err := sys.SocketPair()
	if err != nil {
		return err
	}
	link := os.NewFile(uintptr(ours), keeper.Name)
	defer func() { _ = link.Close() }()
	files := []uintptr{uintptr(theirs), p.null.Fd(), k.output.File.Fd()}
	pass := func(fd sys.FD) sys.FD {
		files = append(files, uintptr(fd))
		return sys.FD(len(files) - 1)
	}
	config.Calls, config.Flags, config.Room.Reserve, config.Socket, config.Bell = pass(k.calls), pass(p.Supply.Flags), pass(p.room.Reserve), pass(p.socket), pass(p.bell.FD)
	k.pid, k.tether, err = StartSelf([]string{keeper.Name}, realtime.Environment, files)
	if theirs.Close(); err == nil {
		err = p.placeKeeper(k, link, config)
	}
	if err != nil {
		k.stop()
		return fmt.Errorf("cannot start a keeper: %w", err)
	}
	return nil
}

func (p *Pool) placeKeeper(k *keeperProcess, link *os.File, config keeper.Config) error {
	if p.OnKeeper != nil {
		p.OnKeeper(k.pid)
	}
	_ = json.NewEncoder(link).Encode(config)
	answer, err := bufio.NewReader(link).ReadString('\n')
	if err != nil {
		return errors.New("it ended before it was ready")
	}
	if reason := strings.TrimSpace(answer); reason != "" && !p.keeperUnlocked.Swap(true) {
		// A run that is under way is better off with this keeper than with none.
		if err := Unlocked("a keeper", reason, p.Strict && !p.started.Load(), p.Log); err != nil {
			return err
		}
	}
	side := sys.MaskOf(p.SideCPUs...)
	_, own := ranksOf(k.critical)
	return sys.EachThread(k.pid, func(tid int) error {
		if priority := p.priorityAt(own); priority > 0 {
			return errors.Join(sys.SetAffinity(tid, &side), sys.SetFIFO(tid, priority))
		}
		return sys.SetAffinity(tid, &side)
	})
}

// reviveKeepers replaces a keeper that something has killed. The new one finds the orders that were left.
func (p *Pool) reviveKeepers() {
	for i := range p.keepers {
		k := &p.keepers[i]
		if k.pid != 0 && sys.Exited(k.pid) {
			p.deaths.Printf("warning: a keeper %s, and is replaced", k.stop())
		}
		if k.pid == 0 {
			if err := p.startKeeper(k); err != nil {
				p.deaths.Printf("error: %v", err)
			}
		}
	}
}

// stop says how it ended.
func (k *keeperProcess) stop() (ending string) {
	if k.pid != 0 {
		_ = sys.EachThread(k.pid, func(tid int) error { return sys.SetFIFO(tid, 0) })
		_ = syscall.Kill(k.pid, syscall.SIGKILL)
		ending, k.pid = Reap(k.pid), 0
		k.tether.Cut()
	}
	return ending
}

func (k *keeperProcess) close() {
	k.stop()
	if k.calls.Close(); k.output != nil {
		k.output.Close()
	}
}
