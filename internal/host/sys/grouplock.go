package sys

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// leavingCalls are the numbers of setpgid and setsid. A task need not have the daemon's word size.
var leavingCalls = []struct{ arch, setpgid, setsid uint32 }{
	{unix.AUDIT_ARCH_ARM, 57, 66},
	{unix.AUDIT_ARCH_AARCH64, 154, 157},
	{unix.AUDIT_ARCH_X86_64, 109, 112},
	{unix.AUDIT_ARCH_I386, 57, 66},
}

// LockGroup keeps the calling thread, and all that it starts, in its process group: setpgid and setsid
// report success and do nothing. Without CAP_SYS_ADMIN it also costs them the use of set-user-ID programs.
func LockGroup() error {
	const (
		load, equal, answer  = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, unix.BPF_RET | unix.BPF_K
		callField, archField = 0, 4 // in struct seccomp_data
	)
	var filter []unix.SockFilter
	for _, calls := range leavingCalls {
		filter = append(filter,
			unix.SockFilter{Code: load, K: archField},
			unix.SockFilter{Code: equal, K: calls.arch, Jf: 4},
			unix.SockFilter{Code: load, K: callField},
			unix.SockFilter{Code: equal, K: calls.setpgid, Jt: 1},
			unix.SockFilter{Code: equal, K: calls.setsid, Jf: 1},
			unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ERRNO}) // errno 0
	}
	filter = append(filter, unix.SockFilter{Code: answer, K: unix.SECCOMP_RET_ALLOW})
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
	_, _, errno := unix.RawSyscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program)))
	return errno
}
