// Package parallel spreads independent items of work over the host's cores.
//
// A count and a function go in. The function runs on new goroutines, which have all ended on return.
package parallel

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers is the number of goroutines that For uses at most.
var Workers = runtime.GOMAXPROCS(0)

// For calls do for each item below n, on all cores. Calls that run at once differ in worker,
// which is below Workers, so it can index scratch space.
func For(n int, do func(worker, item int)) {
	var next atomic.Int64
	var group sync.WaitGroup
	for worker := range min(Workers, n) {
		group.Go(func() {
			for item := next.Add(1) - 1; item < int64(n); item = next.Add(1) - 1 {
				do(worker, int(item))
			}
		})
	}
	group.Wait()
}
