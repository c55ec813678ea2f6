package bench

import (
	"fmt"
	"os"
	"path/filepath"
)

// Ballast is memory with which to push everything else out of a CPU's data caches.
type Ballast []byte

// NewBallast is twice the CPU's largest cache. Where the kernel gives no sizes it takes the XU3's largest, 2 MiB.
func NewBallast(cpu int) Ballast {
	const leastKiB, mostKiB = 2 << 10, 128 << 10
	largest := leastKiB
	paths, _ := filepath.Glob(fmt.Sprintf("/sys/devices/system/cpu/cpu%d/cache/index*/size", cpu))
	for _, path := range paths {
		var kiB int
		text, _ := os.ReadFile(path)
		if _, err := fmt.Sscanf(string(text), "%dK", &kiB); err == nil {
			largest = max(largest, kiB)
		}
	}
	b := make(Ballast, 2*min(largest, mostKiB)<<10)
	b.Sweep() // takes its page faults now
	return b
}

// Sweep writes to every cache line. It is raw.
func (b Ballast) Sweep() {
	const line = 64
	for i := 0; i < len(b); i += line {
		b[i]++
	}
}
