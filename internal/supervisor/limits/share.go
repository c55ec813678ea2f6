package limits

import (
	"math"
	"strconv"
	"strings"

	"mcrt/treefmt"
)

// Share is what all LC tasks together may take.
type Share struct {
	Memory treefmt.Bytes
	PIDs   uint64 // threads and processes
}

// LowShare is three quarters of what the daemon may take. It is to stop a runaway, and never a system that works.
func LowShare() Share {
	memory, pids := uint64(readMachine(readFile("/proc/meminfo")).total), machinePIDs()
	for c := present(); strings.HasPrefix(string(c), cgroupRoot); c = c.parent() {
		memory, pids = least(memory, c.file("memory.max")), least(pids, c.file("pids.max"))
	}
	return Share{Memory: treefmt.Bytes(threeQuarters(memory)) &^ (mebibyte - 1), PIDs: threeQuarters(pids)}
}

func machinePIDs() uint64 {
	return least(least(math.MaxUint64, "/proc/sys/kernel/pid_max"), "/proc/sys/kernel/threads-max")
}

func threeQuarters(n uint64) uint64 { return n / 4 * 3 }

// least is the smaller of n and the number in a file, which may be absent or say "max".
func least(n uint64, path string) uint64 {
	if other, err := strconv.ParseUint(strings.TrimSpace(readFile(path)), 10, 64); err == nil {
		return min(n, other)
	}
	return n
}
