package service

import (
	"sync"

	"mcrt/internal/supervisor"
)

func signsOf(d *supervisor.Daemon) signsOfLife {
	return signsOfLife{progress: d.Progress, shuttingDown: followShutdown(d).onTime}
}

// AttachSystemd keeps systemd informed of d, if systemd started this process. Call detach after the run.
func AttachSystemd(d *supervisor.Daemon) (detach func(), err error) {
	manager, err := findSystemd(func(err error) { d.Logf("error: %v", err) })
	if manager == nil {
		return func() {}, err
	}
	d.OnState(manager.announce)
	return manager.watch(signsOf(d), d.Summary), nil
}

// AttachWatchdog arms the hardware watchdog at path once d is ready, since workers may take longer
// to start than it waits. Call disarm after the run.
func AttachWatchdog(d *supervisor.Daemon, path string) (disarm func() error, err error) {
	if err := checkWatchdog(path); err != nil {
		return nil, err
	}
	var armed *watchdog
	signs := signsOf(d)
	arm := sync.OnceFunc(func() {
		var err error
		if armed, err = armWatchdog(path, signs, func(err error) { d.Logf("error: %v", err) }); err != nil {
			d.Logf("error: running without the hardware watchdog: %v", err)
			return
		}
		d.Logf("%s resets the board %v after the dispatcher hangs", path, armed.timeout)
	})
	d.OnState(func(state supervisor.State) {
		if state == supervisor.Ready {
			arm()
		}
	})
	return func() error {
		if armed == nil {
			return nil
		}
		if d.LostDispatcher() { // as if this process had died too
			armed.stop()
			return armed.device.Close()
		}
		return armed.disarm()
	}, nil
}
