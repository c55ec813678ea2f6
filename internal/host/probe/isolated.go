package probe

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
)

// CPUList reads one of the kernel's lists of CPUs, such as "online" or "present". It is empty if there is none.
func CPUList(sysRoot, name string) []int {
	text, _ := os.ReadFile(filepath.Join(sysRoot, "devices/system/cpu", name))
	cpus, _ := ParseCPUs(string(text))
	return cpus
}

// Isolated lists the online CPUs on which the kernel places no process unasked.
func Isolated(sysRoot, procRoot string) []int {
	cpus := CPUList(sysRoot, "isolated")
	if len(cpus) == 0 { // old kernels have no such file, and no flags before the list
		line, _ := os.ReadFile(filepath.Join(procRoot, "cmdline"))
		for word := range strings.FieldsSeq(string(line)) {
			if list, found := strings.CutPrefix(word, "isolcpus="); found && !strings.ContainsFunc(list, unicode.IsLetter) {
				cpus, _ = ParseCPUs(list)
			}
		}
	}
	online := CPUList(sysRoot, "online")
	return slices.DeleteFunc(cpus, func(cpu int) bool { return !slices.Contains(online, cpu) })
}

// WithIsolated adds to a process's CPUs the isolated ones that were asked for or are Cortex-A7s.
// No process inherits an isolated CPU, but any may move there.
func WithIsolated(allowed, asked []int) []int {
	wanted := slices.Concat(asked, A7Cluster("/proc"))
	isolated := slices.DeleteFunc(Isolated("/sys", "/proc"), func(cpu int) bool { return !slices.Contains(wanted, cpu) })
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(allowed, isolated))))
}
