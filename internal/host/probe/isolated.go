package probe

import (
	"os"
	"path/filepath"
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
	return among(cpus, CPUList(sysRoot, "online"))
}
