package soak

import (
	"slices"

	"mcrt/internal/keeper"
	"mcrt/internal/testkit/rig"
)

// gauges are what a daemon could leak.
var gauges = []struct {
	name  string
	drift int // that still counts as flat; a leak of one in ten periods passes it in the short form
	read  func(supervisor int) int
}{
	{memory, 1024, ofAll(rig.StatusField, "VmRSS")},
	{"descriptors", 6, ofAll(rig.Entries, "fd")},
	{"threads", 3, ofAll(rig.Entries, "task")},
	{"processes", 3, descendants},
}

const memory = "resident KiB"

// ofBoth sums a figure over a supervisor and its dispatcher, so the pages that they share count twice.
func ofBoth(read func(pid int, name string) int, name string) func(supervisor int) int {
	return func(supervisor int) int { return read(supervisor, name) + read(rig.DispatcherOf(supervisor), name) }
}

// ofAll adds the keepers.
func ofAll(read func(pid int, name string) int, name string) func(supervisor int) int {
	return func(supervisor int) int {
		sum := ofBoth(read, name)(supervisor)
		for _, pid := range rig.ChildrenNamed(supervisor, keeper.Name) {
			sum += read(pid, name)
		}
		return sum
	}
}

// descendants counts zombies too.
func descendants(root int) (count int) {
	children := rig.Children()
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
