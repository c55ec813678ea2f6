package sys

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// RankBelow makes the calling thread, which must lead a session, that many steps nicer than another process.
func RankBelow(pid, steps int) {
	if nice, found := niceness(unix.PRIO_PROCESS, pid); found {
		setNiceness(unix.PRIO_PROCESS, 0, min(nice+steps, nicest))
	}
	// With CONFIG_SCHED_AUTOGROUP a thread's niceness counts only within its session, which has one of its own.
	// Without CAP_SYS_ADMIN the kernel takes only ten such writes a second, which is not worth a wait.
	_ = os.WriteFile("/proc/self/autogroup", []byte(strconv.Itoa(steps)), 0)
}
