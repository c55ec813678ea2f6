package supervisor

import (
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"

	"mcrt/internal/realtime"
)

const summaryTime = 2 * time.Second

// obeySignals acts on the process's signals until stop is called. They stay caught a little
// longer, so that a late one cannot end the process before its summary is out.
func (d *Daemon) obeySignals() (stop func()) {
	// Suspending this process would not suspend the tasks, and a log's reader may go away.
	caught := []os.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGTSTP, syscall.SIGPIPE}
	for core := range syscall.Signal(realtime.CheckerSignals) {
		caught = append(caught, realtime.FirstCheckerSignal+core)
	}
	signals, done := make(chan os.Signal, 2*len(caught)), make(chan struct{})
	signal.Notify(signals, caught...)
	go func() {
		for {
			select {
			case <-done:
				return
			case s := <-signals:
				d.obey(s.(syscall.Signal))
			}
		}
	}()
	return sync.OnceFunc(func() {
		done <- struct{}{}
		time.AfterFunc(summaryTime, func() { signal.Reset(syscall.SIGINT, syscall.SIGTERM) })
	})
}

func (d *Daemon) obey(s syscall.Signal) {
	switch s {
	case syscall.SIGINT:
		d.Stop("SIGINT")
	case syscall.SIGTERM:
		d.Stop("SIGTERM")
	case syscall.SIGHUP:
		d.Reload()
	case syscall.SIGTSTP:
		d.Logf("warning: a running system cannot be suspended; Ctrl-C ends it")
	case syscall.SIGPIPE:
	default:
		d.MarkFault(int(s - realtime.FirstCheckerSignal))
	}
}
