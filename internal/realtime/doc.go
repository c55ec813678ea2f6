// Package realtime is the dispatcher: the process that follows a tree, and does nothing else.
//
// A [Config] comes in once, and then orders and ready processes; events and counts go out. All of it passes
// through the memory that shared.go and flags.go lay out, a socket or a pipe, and never makes the dispatcher wait.
//
// It is one goroutine in a process of its own, with the collector off. From the first period to the last
// it neither allocates nor blocks in Go, and it enters the kernel only by the raw calls of package sys.
//
//	main.go, periods.go           start-up, the time grid, the hand-over to another tree's dispatcher
//	clock.go, executor.go         sleeping, and starting and stopping slices
//	lateness.go, unfinished.go    what is done when the host or a task is late
//	verdict.go, tally.go          checks and their counts, with injections.go, signals.go and quarantine.go
//	tasks.go, task.go             the tasks' processes, which speak protocol.go
//	output.go, outlet.go, room.go their outputs
//
// The supervisor and the keepers use only the types that they share with it, and profile also uses [Tasks].
package realtime
