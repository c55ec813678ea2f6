package limits

import (
	"cmp"
	"os"

	"mcrt/internal/host/sys"
	"mcrt/treefmt"
)

const (
	// dataMargin is what a process may map beyond its task's memory. RLIMIT_DATA counts pages that are never touched:
	// about 40 MiB in a Go program, and 8 MiB for the stack of each thread of a C program.
	dataMargin = 256 * mebibyte

	lowLocked = 64 << 10 // the kernel's default until Linux 5.16, and enough for a library that locks its keys
)

// Inherited are the limits that pass from a process to its children.
type Inherited struct {
	Cgroup cgroup        // or ""
	Data   treefmt.Bytes // of each process, or 0
	Low    bool          // the task is LC

	JoinPriority int // real-time, while it moves to the cgroup; or 0
}

// Apply puts the calling process under them, from its main thread and before it changes its user.
func (i Inherited) Apply() (err error) {
	// It moves itself, now that its runtime has its threads: where LC tasks have used up their pids, Go would crash for want of them.
	if i.Cgroup != "" {
		if err := i.Cgroup.join(i.JoinPriority); err != nil && i.Low { // an HC task needs its spare more than its cgroup
			return err
		}
	}
	if i.Data > 0 {
		err = sys.Data.Lower(uint64(i.Data))
	}
	if !i.Low {
		return err
	}
	// The first to go when memory runs out, whatever protection the daemon has.
	_ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) // a sandbox may forbid it
	sys.DropMemoryLocking()
	// The kernel counts all of a user's threads, but against the limit of the one that forks. So the last quarter is left to HC tasks.
	return cmp.Or(err, sys.Locked.Lower(lowLocked), sys.Processes.Lower(threeQuarters(min(sys.Processes.Limit(), machinePIDs()))))
}

// join moves the calling process. Meanwhile the kernel lets no process of the machine fork or end,
// so an HC job could wait for as long as this thread is kept from its CPU.
func (c cgroup) join(priority int) error {
	if priority > 0 && sys.SetFIFO(0, priority) == nil {
		defer func() { _ = sys.SetFIFO(0, 0) }()
	}
	return c.write("cgroup.procs", os.Getpid())
}
