// Package service makes the daemon a good system service. The dispatcher's progress and the
// daemon's states come in; systemd's notifications and the watchdogs' keep-alives go out, on
// the supervisor's goroutines.
package service

import (
	"context"
	"time"
)

// longestBeat is how stale the status that systemd shows may get.
const longestBeat = time.Second

// beatFor leaves a watchdog room for three lost beats.
func beatFor(timeout time.Duration) time.Duration {
	if timeout <= 0 {
		return longestBeat
	}
	return min(timeout/4, longestBeat)
}

// signsOfLife are what earns a watchdog its food.
type signsOfLife struct {
	progress     func() uint64
	shuttingDown func() bool // in order, and in time
}

// watch calls feed after each beat with a sign of life, until ctx ends. So a watchdog bites
// when the dispatcher hangs, even though the supervisor lives.
func watch(ctx context.Context, beat time.Duration, signs signsOfLife, feed func()) {
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	last := signs.progress()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := signs.progress(); now != last || signs.shuttingDown() {
			last = now
			feed()
		}
	}
}

// startWatch runs watch until stop is called; feed is not called once stop has returned.
func startWatch(timeout time.Duration, signs signsOfLife, feed func()) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		watch(ctx, beatFor(timeout), signs, feed)
	}()
	return func() {
		cancel()
		<-done
	}
}
