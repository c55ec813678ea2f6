package process

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
)

const (
	// ready is the greeting that takes the newest protocol.
	ready = "ready 2"

	wrapperRule = "a wrapper must pass that descriptor on, which sudo and Python's subprocess by default do not"
	// exitLag outlasts the time from a process's closing its descriptors to its having a status, even on a busy machine.
	exitLag = time.Second
)

// greeting checks a child's first line, which chooses the protocol.
func greeting(pid int, line string, err error) (realtime.Protocol, error) {
	switch line = strings.TrimSpace(line); {
	case line == "ready" && err == nil:
		return realtime.Protocol1, nil
	case line == ready && err == nil:
		return realtime.Protocol2, nil
	}
	return 0, badGreeting(pid, line, err)
}

func badGreeting(pid int, line string, err error) error {
	if reason, refused := strings.CutPrefix(line, refusal); refused {
		return errors.New(reason)
	}
	switch {
	case line != "" && line != "ready" && line != ready:
		return fmt.Errorf("the worker wrote %.40q on descriptor 3, where its first line must be \"ready\" or %q", line, ready)
	case errors.Is(err, io.EOF), errors.Is(err, syscall.ECONNRESET):
		return hungUp(pid)
	case err == nil:
		return errors.New("the worker wrote an empty line on descriptor 3, where its first must be \"ready\"")
	}
	return err
}

// hungUp tells by a worker's fate why it has hung up before it was ready.
func hungUp(pid int) error {
	if !await(exitLag, func() bool { return sys.Exited(pid) }) {
		return fmt.Errorf("the worker closed descriptor 3 without writing \"ready\", and runs on; %s", wrapperRule)
	}
	if status := sys.ExitStatus(pid); status != 0 {
		return fmt.Errorf("the worker %s before it wrote \"ready\" on descriptor 3; see its output, and note that %s", ending(status), wrapperRule)
	}
	return errors.New("the worker ended without writing \"ready\" on descriptor 3; unless a wrapper kept that from it, a program that runs once and exits is a command, not a worker")
}
