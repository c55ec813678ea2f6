package probe

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"mcrt/internal/host/sys"
)

// ParseCPUs reads a list such as "0-3,6". It keeps the order and repeats: the Nth entry is core N's CPU.
func ParseCPUs(list string) ([]int, error) {
	var cpus []int
	for part := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		first, errFirst := strconv.Atoi(strings.TrimSpace(from))
		last, errLast := strconv.Atoi(strings.TrimSpace(to))
		if errFirst != nil || errLast != nil || last < first {
			return nil, fmt.Errorf("%q is not a list of CPUs: write numbers and rising ranges, such as 0-3,6", list)
		}
		if last >= sys.MaxCPUs || len(cpus)+last-first >= sys.MaxCPUs {
			return nil, fmt.Errorf("%q is past the limit of %d CPUs, numbered from 0", list, sys.MaxCPUs)
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus, nil
}

// FormatCPUs writes a list as ParseCPUs reads it.
func FormatCPUs(cpus []int) string {
	var parts []string
	for i := 0; i < len(cpus); i++ {
		first := i
		for i+1 < len(cpus) && cpus[i+1] == cpus[i]+1 {
			i++
		}
		part := strconv.Itoa(cpus[first])
		if i > first {
			part += "-" + strconv.Itoa(cpus[i])
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, ",")
}

// A7Cluster lists the online Cortex-A7 CPUs, by their part number in procRoot's cpuinfo.
func A7Cluster(procRoot string) []int {
	text, _ := os.ReadFile(filepath.Join(procRoot, "cpuinfo"))
	var cluster, described []int
	for line := range strings.Lines(string(text)) {
		key, value, _ := strings.Cut(line, ":")
		switch value = strings.TrimSpace(value); strings.TrimSpace(key) {
		case "processor":
			if cpu, err := strconv.Atoi(value); err == nil {
				described = append(described, cpu)
			}
		case "CPU part": // kernels before 3.8 give it once, after all the processors
			if value == "0xc07" {
				cluster = append(cluster, described...)
			}
			described = nil
		}
	}
	return cluster
}

// ChooseCPUs gives each of a tree's cores a CPU: from those asked for, or else from the A7 cluster,
// or else the highest-numbered that this process may use, since CPU 0 takes most interrupts.
func ChooseCPUs(asked []int, cores int) ([]int, error) {
	allowed, err := sys.Affinity(os.Getpid())
	if err != nil {
		return nil, fmt.Errorf("reading this process's CPUs: %w", err)
	}
	return ChooseAmong(asked, WithIsolated(allowed, asked), A7Cluster("/proc"), cores)
}

// ChooseAmong is ChooseCPUs for a process that may use the allowed CPUs of a machine with this A7 cluster.
func ChooseAmong(asked, allowed, a7 []int, cores int) ([]int, error) {
	if len(asked) > 0 {
		for _, cpu := range asked {
			if !slices.Contains(allowed, cpu) {
				return nil, fmt.Errorf("CPU %d is offline, absent or closed to this process, which may use %s: change --cpus", cpu, FormatCPUs(allowed))
			}
		}
		if len(asked) < cores {
			return nil, fmt.Errorf("too few CPUs: the tree is planned for %d cores, and --cpus names %d; name more, or plan with fewer cores", cores, len(asked))
		}
		return asked[:cores], nil
	}
	pool, what := slices.DeleteFunc(slices.Clone(a7), func(cpu int) bool { return !slices.Contains(allowed, cpu) }), " of the A7 cluster"
	if len(pool) == 0 {
		pool, what = allowed, ""
	}
	if len(pool) < cores {
		return nil, fmt.Errorf("too few CPUs: the tree is planned for %d cores, and this process may use %d%s (%s); plan with fewer cores, or choose CPUs with --cpus",
			cores, len(pool), what, FormatCPUs(pool))
	}
	return pool[len(pool)-cores:], nil
}
