// Package soak holds only tests: they keep a real daemon under faults and clients for many periods.
//
// `go test` runs the short forms. `make soak` adds a campaign, crashing and hanging tasks, and clients that inject, poll and misbehave.
// It fails if memory, descriptors, threads or processes grow from quarter to quarter, or if the peaks of the supervisor's and the
// dispatcher's resident memory add up to 25 MB. In `make sloppy-soak`, four LC workers leak, fork, start threads, re-pin themselves,
// fill an 8 MiB folder, flood the log, hang and crash, beside a chain of HC workers that has no time to spare and up to two faults a period.
//
// Both fail on an HC miss, unless a separate process at a priority above mcrt's, on the same CPU or in the sloppy soak the keepers', was itself
// held up in that period for half of the smallest budget. The long forms also fail if that would excuse one period in ten.
package soak
