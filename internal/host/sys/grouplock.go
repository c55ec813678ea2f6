package sys

import (
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// leavingCalls would take a thread out of its process group, off its CPU or out of its rank. In order, they are setpgid,
// setsid, sched_setaffinity, sched_setscheduler, sched_setparam, sched_setattr, setpriority and, where it exists, nice.
// A task need not have the daemon's word size.
var leavingCalls = []struct {
	arch    uint32
	numbers []uint32
}{
	{unix.AUDIT_ARCH_ARM, []uint32{57, 66, 241, 156, 154, 380, 97, 34}},
	{unix.AUDIT_ARCH_AARCH64, []uint32{154, 157, 122, 119, 118, 274, 140}},
	{unix.AUDIT_ARCH_X86_64, []uint32{109, 112, 203, 144, 142, 314, 141}},
	{unix.AUDIT_ARCH_I386, []uint32{57, 66, 241, 156, 154, 351, 97, 34}},
}

// LockGroup keeps the calling thread, and all that it starts, where another process puts it: the leavingCalls
// report success and do nothing. Without CAP_SYS_ADMIN it also costs them the use of set-user-ID programs.
func LockGroup() error {
	const (
		load, equal, answer  = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, unix.BPF_RET | unix.BPF_K
		callField, archField = 0, 4 // in struct seccomp_data
	)
	allow := unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ALLOW}
	var filter []unix.SockFilter
	for _, calls := range leavingCalls {
		count := uint8(len(calls.numbers))
		filter = append(filter,
			unix.SockFilter{Code: load, K: archField},
			unix.SockFilter{Code: equal, K: calls.arch, Jf: count + 3}, // to the next architecture
			unix.SockFilter{Code: load, K: callField})
		for i, number := range calls.numbers {
			filter = append(filter, unix.SockFilter{Code: equal, K: number, Jt: count - uint8(i)}) // to errno 0
		}
		filter = append(filter, allow, unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ERRNO})
	}
	filter = append(filter, allow)
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	errno := setFilter(program)
	if errno == unix.EACCES {
		_ = unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
		errno = setFilter(program)
	}
	return result(errno)
}

// CanLockGroup reports whether the kernel has seccomp filters. One that does complains of the missing program.
func CanLockGroup() bool { return setFilter(nil) == unix.EFAULT }

func setFilter(program *unix.SockFprog) unix.Errno {
	_, _, errno := syscall.RawSyscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program)))
	return errno
}
