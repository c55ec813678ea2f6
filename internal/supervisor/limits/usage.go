package limits

import (
	"cmp"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"

	"mcrt/treefmt"
)

const mebibyte = 1 << 20

// machine is the state of the machine's memory.
type machine struct {
	total, available treefmt.Bytes
	held             treefmt.Bytes // by processes and in tmpfs, where the kernel cannot just drop it
}

func readMachine(meminfo string) machine {
	m := machine{total: kibibytes(meminfo, "MemTotal:"), available: kibibytes(meminfo, "MemAvailable:"), held: kibibytes(meminfo, "AnonPages:", "Shmem:")}
	if !strings.Contains(meminfo, "MemAvailable:") { // before Linux 3.14
		m.available = kibibytes(meminfo, "MemFree:", "Active(file):", "Inactive(file):")
	}
	return m
}

// processesByGroup lists every process. One pass serves all copies, and needs no list of children from the kernel.
func processesByGroup() map[int][]int {
	proc, err := os.Open("/proc")
	if err != nil {
		return nil
	}
	defer proc.Close() //nolint:errcheck // opened for reading only
	names, _ := proc.Readdirnames(0)
	groups := map[int][]int{}
	for _, name := range names {
		if pid, err := strconv.Atoi(name); err == nil {
			group, _ := syscall.Getpgid(pid)
			groups[group] = append(groups[group], pid)
		}
	}
	return groups
}

// heldBy is a process's memory without the files that it maps.
func heldBy(pid int) treefmt.Bytes {
	status := procFile(pid, "status")
	if strings.Contains(status, "RssAnon:") {
		return kibibytes(status, "RssAnon:", "RssShmem:", "VmSwap:")
	}
	var size, resident, shared uint64 // before Linux 4.5, which counts shared memory with the files
	_, _ = fmt.Sscan(procFile(pid, "statm"), &size, &resident, &shared)
	return treefmt.Bytes((resident-shared)*uint64(os.Getpagesize())) + kibibytes(status, "VmSwap:")
}

// partOf is heldBy with each page divided among the processes that share it, as they do after a fork.
// It is slow, and for another user's process the kernel tells it only to one that has CAP_SYS_PTRACE.
func partOf(pid int) treefmt.Bytes {
	maps := procFile(pid, "smaps_rollup")
	if maps == "" { // before Linux 4.14
		maps = procFile(pid, "smaps")
	}
	held := heldBy(pid)
	return min(held, cmp.Or(kibibytes(maps, "Pss:", "Swap:"), held))
}

func procFile(pid int, name string) string { return readFile(fmt.Sprintf("/proc/%d/%s", pid, name)) }

// readFile is "" for a file that cannot be read.
func readFile(path string) string {
	text, _ := os.ReadFile(path)
	return string(text)
}

func kibibytes(text string, keys ...string) treefmt.Bytes {
	return treefmt.Bytes(sum(text, keys...)) << 10
}

// sum adds up the numbers on the lines that start with one of the keys.
func sum(text string, keys ...string) (total uint64) {
	for line := range strings.Lines(text) {
		for _, key := range keys {
			if rest, found := strings.CutPrefix(line, key); found {
				n, _ := strconv.ParseUint(strings.TrimSpace(strings.TrimSuffix(rest, "kB\n")), 10, 64)
				total += n
			}
		}
	}
	return total
}
