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

// watch calls feed after each beat in which progress moved, until ctx ends. So a watchdog bites
// when the dispatcher hangs, even though the supervisor lives.
func watch(ctx context.Context, beat time.Duration, progress func() uint64, feed func()) {
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	last := progress()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if now := progress(); now != last {
			last = now
			feed()
		}
	}
}

// startWatch runs watch until stop is called; feed is not called once stop has returned.
func startWatch(timeout time.Duration, progress func() uint64, feed func()) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		watch(ctx, beatFor(timeout), progress, feed)
	}()
	return func() {
		cancel()
		<-done
	}
}
