// Package process gives each task real processes, and stops, resumes, moves and kills them.
//
// Every task is served by a resident process group that speaks the worker protocol. For a worker that
// is the user's program. For a command, a checker or the built-in load it is a runner: this binary,
// started ahead of time, so that nothing but the command's own exec is left for the slice.
//
// Three kinds of code are here:
//   - [Task] is the dispatcher's side. Its methods are raw (see package sys), for that one thread.
//   - [Crew] and [Store] start and reap groups and keep spares ready, on ordinary goroutines.
//   - launcher.go and runner.go run in the task's own process.
package process
