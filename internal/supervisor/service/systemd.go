package service

import (
	"fmt"
	"os"
	"sync"
	"time"

	sd "github.com/coreos/go-systemd/v22/daemon"

	"mcrt/internal/supervisor"
)

// stopExtension is asked for at each beat of a shutdown, since a stop_timeout may be above the unit's
// TimeoutStopSec. It leaves room for some lost beats.
const stopExtension = 5 * longestBeat

// systemd is the service manager that started this process.
type systemd struct {
	timeout time.Duration
	onError func(error)
	failed  sync.Once
}

// findSystemd returns nil if no service manager is listening. onError hears of the first
// notification that cannot be sent.
func findSystemd(onError func(error)) (*systemd, error) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return nil, nil
	}
	timeout, err := sd.SdWatchdogEnabled(false)
	if err != nil {
		return nil, err
	}
	return &systemd{timeout: timeout, onError: onError}, nil
}

func (s *systemd) announce(state supervisor.State) {
	switch state {
	case supervisor.Ready:
		s.notify(sd.SdNotifyReady)
	case supervisor.Reloading:
		s.notify(sd.SdNotifyMonotonicUsec() + sd.SdNotifyReloading)
	case supervisor.Stopping:
		s.notify(sd.SdNotifyStopping)
	}
}

// watch feeds systemd's watchdog and refreshes the status while there are signs of life, until stop is called.
func (s *systemd) watch(signs signsOfLife, summary func() supervisor.Summary) (stop func()) {
	return startWatch(s.timeout, signs, func() {
		message := sd.SdNotifyWatchdog + "\nSTATUS=" + status(summary())
		if signs.shuttingDown() {
			message += fmt.Sprint("\nEXTEND_TIMEOUT_USEC=", stopExtension.Microseconds())
		}
		s.notify(message)
	})
}

// status is the line that "systemctl status" shows. deploy/activate.sh reads it too.
func status(s supervisor.Summary) string {
	return fmt.Sprintf("periods: %d, faults: %d, overruns: %d, HC misses: %d", s.Periods, s.Faults, s.Overruns, s.HCMisses)
}

func (s *systemd) notify(message string) {
	if _, err := sd.SdNotify(false, message); err != nil {
		s.failed.Do(func() { s.onError(fmt.Errorf("notify systemd: %w", err)) })
	}
}
