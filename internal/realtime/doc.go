// Package realtime is the dispatcher: the process that follows a tree, and does nothing else.
//
// A [Config] comes in once, and then orders and ready processes; events and counts go out. All of it passes
// through the memory that shared.go and flags.go lay out, or a socket, and never makes the dispatcher wait.
//
// It is one goroutine in a process of its own, with the collector off. From the first period to the last
// it neither allocates nor blocks in Go, and it enters the kernel only by the raw calls of package sys.
//
// It has these parts, none of which knows the executor:
//
//	course     where the period stands, and what lies ahead in its table: course.go
//	clock      the time grid, and who has made the dispatcher late: clock.go
//	Tasks      the processes, which speak protocol.go: tasks.go, task.go, spares.go, late.go, handover.go
//	verdicts   checks and their counts: verdicts.go, tally.go, failures.go, quarantine.go, with marks.go and injections.go
//	journal    events and counters: journal.go
//
// Values are in package values. The executor joins them all to the one loop of package dispatcher:
//
//	main.go, periods.go           start-up, periods, and the hand-over to another tree's dispatcher
//	phases.go                     requests for a phase, and the change
//	sleep.go, executor.go         sleeping, and starting and stopping slices
//	virtual.go                    sleeping in virtual time
//	inputs.go                     triggers and overflows
//	checks.go, unfinished.go      the end of an attempt
//	guests.go, background.go      what only a tree with slack needs
//
// The supervisor and the keepers use only the types that they share with it, and profile also uses [Tasks].
package realtime
