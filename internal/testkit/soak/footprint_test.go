package soak

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
)

// gauges are what a daemon could leak.
var gauges = []struct {
	name  string
	drift int // that still counts as flat; a leak of one in ten periods passes it in the short form
	read  func(pid int) int
}{
	{memory, 1024, func(pid int) int { return statusField(pid, "VmRSS") }},
	{"descriptors", 6, func(pid int) int { return entries(pid, "fd") }},
	{"threads", 3, func(pid int) int { return entries(pid, "task") }},
	{"processes", 3, descendants},
}

const memory = "resident KiB"

func procPath(pid int, name string) string { return filepath.Join("/proc", strconv.Itoa(pid), name) }

func statusField(pid int, name string) (value int) {
	text, _ := os.ReadFile(procPath(pid, "status"))
	_, rest, _ := bytes.Cut(text, []byte("\n"+name+":"))
	_, _ = fmt.Sscan(string(rest), &value)
	return value
}

func entries(pid int, folder string) int {
	all, _ := os.ReadDir(procPath(pid, folder))
	return len(all)
}

// descendants counts zombies too.
func descendants(root int) (count int) {
	children := map[int][]int{}
	all, _ := os.ReadDir("/proc")
	for _, entry := range all {
		if pid, err := strconv.Atoi(entry.Name()); err == nil {
			parent := statusField(pid, "PPid")
			children[parent] = append(children[parent], pid)
		}
	}
	for unvisited := slices.Clone(children[root]); len(unvisited) > 0; count++ {
		unvisited = append(unvisited[1:], children[unvisited[0]]...)
	}
	return count
}

// quarter is the median of one quarter of the samples, counted from 1.
func quarter(samples []int, n int) int {
	return median(samples[len(samples)*(n-1)/4 : len(samples)*n/4])
}

func median[Number ~int | ~int64](values []Number) Number {
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
