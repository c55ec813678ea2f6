package sys

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"unsafe"

	"golang.org/x/sys/unix"
)

// OpenTracefs opens the kernel's tracing file system. Where it is not mounted, as on a minimal
// board, it makes a mount that is attached nowhere and ends with the returned root.
func OpenTracefs() (*os.Root, error) {
	for _, path := range []string{"/sys/kernel/tracing", "/sys/kernel/debug/tracing"} {
		if _, err := os.Stat(path + "/events"); !errors.Is(err, os.ErrNotExist) {
			return os.OpenRoot(path)
		}
	}
	fs, err := unix.Fsopen("tracefs", unix.FSOPEN_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("fsopen", err)
	}
	defer func() { _ = unix.Close(fs) }()
	if err := unix.FsconfigCreate(fs); err != nil {
		return nil, os.NewSyscallError("fsconfig", err)
	}
	mount, err := unix.Fsmount(fs, unix.FSMOUNT_CLOEXEC, unix.MOUNT_ATTR_RDONLY)
	if err != nil {
		return nil, os.NewSyscallError("fsmount", err)
	}
	defer func() { _ = unix.Close(mount) }()
	return os.OpenRoot("/proc/self/fd/" + strconv.Itoa(mount))
}

// AttachTracepoint runs an eBPF program at a tracepoint, on every CPU, until the file is closed.
func AttachTracepoint(id uint64, program int) (*os.File, error) {
	attr := unix.PerfEventAttr{Type: unix.PERF_TYPE_TRACEPOINT, Config: id, Sample: 1, Sample_type: unix.PERF_SAMPLE_RAW}
	attr.Size = uint32(unsafe.Sizeof(attr))
	const everyProcess, noGroup = -1, -1
	fd, err := unix.PerfEventOpen(&attr, everyProcess, 0, noGroup, unix.PERF_FLAG_FD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("perf_event_open", err)
	}
	if err := unix.IoctlSetInt(fd, unix.PERF_EVENT_IOC_SET_BPF, program); err != nil {
		_ = unix.Close(fd)
		return nil, fmt.Errorf("attaching a program: %w", err)
	}
	return os.NewFile(uintptr(fd), "tracepoint"), nil
}

// IsAdministrator reports whether the calling thread has CAP_SYS_ADMIN.
func IsAdministrator() bool {
	header, sets := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, [2]unix.CapUserData{}
	return unix.Capget(&header, &sets[0]) == nil && sets[0].Effective&(1<<unix.CAP_SYS_ADMIN) != 0
}

// InFirstPIDNamespace says whether this process sees the same ids as the kernel's tracepoints.
func InFirstPIDNamespace() bool {
	const firstNamespace = 0xEFFFFFFC // PROC_PID_INIT_INO
	var stat unix.Stat_t
	err := unix.Stat("/proc/self/ns/pid", &stat)
	return err != nil || stat.Ino == firstNamespace // a kernel without namespaces has no such file
}
