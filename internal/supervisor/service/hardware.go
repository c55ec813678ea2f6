package service

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
)

// watchdog is an armed hardware watchdog. If the process dies or the dispatcher hangs, it resets
// the board.
type watchdog struct {
	timeout time.Duration
	device  *os.File
	stop    func()
}

// checkWatchdog tells whether path is a watchdog that can be armed, and leaves it disarmed.
func checkWatchdog(path string) error {
	w, err := openWatchdog(path)
	if err != nil {
		return err
	}
	return w.close()
}

// armWatchdog starts the countdown, and feeds it while there are signs of life.
func armWatchdog(path string, signs signsOfLife, onError func(error)) (*watchdog, error) {
	w, err := openWatchdog(path)
	if err != nil {
		return nil, err
	}
	w.stop = startWatch(w.timeout, signs, func() {
		if err := sys.FeedWatchdog(int(w.device.Fd())); err != nil {
			onError(fmt.Errorf("feed the watchdog %s: %w", path, err))
		}
	})
	return w, nil
}

// disarm stops the countdown.
func (w *watchdog) disarm() error {
	w.stop()
	return w.close()
}

// openWatchdog arms the device: opening it starts the countdown.
func openWatchdog(path string) (*watchdog, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, explain(err)
	}
	if info.Mode()&fs.ModeCharDevice == 0 {
		return nil, notWatchdog(path)
	}
	device, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NOCTTY, 0)
	if err != nil {
		return nil, explain(err)
	}
	timeout, err := sys.WatchdogTimeout(int(device.Fd()))
	if err != nil {
		return nil, errors.Join(notWatchdog(path), device.Close())
	}
	return &watchdog{timeout: timeout, device: device}, nil
}

// close writes the magic character, without which the kernel takes a close for a crash.
func (w *watchdog) close() error {
	_, err := w.device.WriteString("V")
	return errors.Join(err, w.device.Close())
}

func notWatchdog(path string) error {
	return fmt.Errorf("%s is not a watchdog device; name one such as /dev/watchdog", path)
}

func explain(err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%w; load the watchdog's driver (s3c2410_wdt on the XU3)", err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; the watchdog needs root", err)
	case errors.Is(err, syscall.EBUSY):
		return fmt.Errorf("%w; another program holds it, such as systemd with RuntimeWatchdogSec= set", err)
	}
	return err
}
