package sys

import (
	"os"

	"golang.org/x/sys/unix"
)

// Resource is something that a process's resource limits bound.
type Resource int

// The resources.
const (
	Data      Resource = unix.RLIMIT_DATA    // bytes of private, writable mappings; before Linux 4.7, only of brk
	Locked    Resource = unix.RLIMIT_MEMLOCK // bytes
	Processes Resource = unix.RLIMIT_NPROC   // threads of the process's user, unless that is root
)

// Limit is this process's present limit.
func (r Resource) Limit() uint64 { return r.limits().Cur }

// Lower brings this process's soft and hard limit down to most, where they are above it.
func (r Resource) Lower(most uint64) error {
	now := r.limits()
	return os.NewSyscallError("setrlimit", unix.Setrlimit(int(r), &unix.Rlimit{Cur: min(now.Cur, most), Max: min(now.Max, most)}))
}

func (r Resource) limits() (limits unix.Rlimit) {
	_ = unix.Getrlimit(int(r), &limits) // fails only for an unknown resource
	return limits
}

// DropMemoryLocking takes CAP_IPC_LOCK from the calling thread. A program that root executes regains it,
// unless the thread has CAP_SETPCAP or no_new_privs.
func DropMemoryLocking() {
	const bit = 1 << unix.CAP_IPC_LOCK
	_ = unix.Prctl(unix.PR_CAPBSET_DROP, unix.CAP_IPC_LOCK, 0, 0, 0)
	header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	if unix.Capget(&header, &sets[0]) == nil {
		sets[0].Effective &^= bit
		sets[0].Permitted &^= bit
		sets[0].Inheritable &^= bit
		_ = unix.Capset(&header, &sets[0])
	}
}
