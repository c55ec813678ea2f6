package sys

import (
	"time"

	"golang.org/x/sys/unix"
)

// WatchdogTimeout returns how long the watchdog device waits before it resets the board.
// Any other file gives ENOTTY.
func WatchdogTimeout(fd int) (time.Duration, error) {
	seconds, err := unix.IoctlGetUint32(fd, unix.WDIOC_GETTIMEOUT)
	return time.Duration(seconds) * time.Second, err
}

// FeedWatchdog starts the watchdog device's countdown anew.
func FeedWatchdog(fd int) error {
	return unix.IoctlWatchdogKeepalive(fd)
}
