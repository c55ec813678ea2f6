// Package process keeps the dispatcher supplied with real processes, and reaps them.
//
// Every task is served by a resident process group that speaks the worker protocol. For a worker that
// is the user's program. For a command, a checker or the built-in load it is a runner: this binary,
// started ahead of time, so that nothing but the command's own exec is left for the slice.
//
// Recipes go in; stopped, ready groups go out to the dispatcher, and come back killed. [Pool] and [Store]
// run on the supervisor's goroutines, and launcher.go and runner.go in the task's own process.
package process
