package probe

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// LatencyDevice takes a bound on how long any CPU may need to leave an idle state. The bound holds while the file is open.
const LatencyDevice = "/dev/cpu_dma_latency"

// HoldAwake keeps the CPUs out of all idle states that take time to leave, until the result is closed.
func HoldAwake(device string) (io.Closer, error) {
	file, err := os.OpenFile(device, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	var microseconds [4]byte
	if _, err := file.Write(microseconds[:]); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

// SlowestWaking is the longest time that one of the CPUs takes to leave an idle state that is enabled.
func SlowestWaking(sysRoot string, cpus []int) (slowest time.Duration) {
	for _, cpu := range cpus {
		states, _ := filepath.Glob(filepath.Join(sysRoot, fmt.Sprintf("devices/system/cpu/cpu%d/cpuidle/state*", cpu)))
		for _, state := range states {
			if microseconds(filepath.Join(state, "disable")) <= 0 {
				slowest = max(slowest, microseconds(filepath.Join(state, "latency")))
			}
		}
	}
	return slowest
}

// Sleeps counts the times that a process's threads have gone to sleep.
func Sleeps(pid int) (sleeps int) {
	threads, _ := filepath.Glob(fmt.Sprint("/proc/", pid, "/task/*/status"))
	for _, path := range threads {
		text, _ := os.ReadFile(path)
		_, rest, _ := strings.Cut(string(text), "\nvoluntary_ctxt_switches:")
		var own int
		_, _ = fmt.Sscan(rest, &own)
		sleeps += own
	}
	return sleeps
}
