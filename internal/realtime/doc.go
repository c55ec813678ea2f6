// Package realtime is the dispatcher: the process that follows a tree, and does nothing else.
//
// A [Config] comes in once, and then orders and ready processes; events and counts go out. All of it passes
// through the memory that shared.go lays out, or through one socket, and never makes the dispatcher wait.
//
// It is one goroutine in a process of its own, with the collector off. From the first period to the last
// it neither allocates nor blocks in Go, and it enters the kernel only by the raw calls of package sys.
//
//	main.go, periods.go        start-up, the time grid, the hand-over to another tree's dispatcher
//	clock.go, executor.go      sleeping, and starting and stopping slices
//	verdict.go, tally.go       checks and their counts, with injections.go, signals.go and quarantine.go
//	tasks.go, task.go          the tasks' processes, which speak protocol.go
//	outlet.go, large.go        their outputs
//
// The supervisor uses only the types that the two share, and profile also uses [Tasks].
package realtime
