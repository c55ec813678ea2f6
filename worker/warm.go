package worker

import (
	"fmt"
	"os"
	"strings"
)

// The bounds on what is faulted in, as in mcrt_worker.h: in all, and of each file's zeroed
// variables, which every spare pays for anew.
const (
	warmTotal  = 8 << 20
	warmZeroed = 1 << 20
)

// warmUp pays before "ready" for what would make a spare's first attempt slower than its later ones.
// Reading a file also starts Go's poller, as the first Input would.
func warmUp() {
	maps, _ := os.ReadFile("/proc/self/maps")
	for _, r := range programRegions(string(maps)) {
		r.load()
	}
	clockZero()
}

// region is a stretch of the process's memory.
type region struct {
	start, size        uintptr
	fromFile, writable bool
}

// programRegions picks the code and variables of the program and its libraries from the text of /proc/self/maps.
// It leaves out the heap and the threads' stacks, which are mostly reserved and never used.
func programRegions(maps string) (regions []region) {
	var variablesEnd uintptr
	left := uintptr(warmTotal)
	for line := range strings.Lines(maps) {
		var start, end uintptr
		var access, offset, device, inode string
		_, err := fmt.Sscanf(line, "%x-%x %s %s %s %s", &start, &end, &access, &offset, &device, &inode)
		if err != nil || end <= start || len(access) != 4 || access[0] != 'r' || access[3] != 'p' {
			continue
		}
		r := region{start: start, size: end - start, fromFile: inode != "0", writable: access[1] == 'w'}
		switch {
		case r.fromFile && r.writable:
			variablesEnd = end
		case r.fromFile:
		case start == variablesEnd: // the zeroed variables follow those from the file
			r.size = min(r.size, warmZeroed)
		default:
			continue
		}
		if r.size <= left {
			regions, left = append(regions, r), left-r.size
		}
	}
	return regions
}
