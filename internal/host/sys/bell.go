package sys

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Bell lets a Thread wake a goroutine, which a channel cannot do without taking the scheduler's locks.
type Bell struct {
	fd   FD
	file *os.File
}

// NewBell makes a silent bell.
func NewBell() (*Bell, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("eventfd", err)
	}
	return &Bell{fd: FD(fd), file: os.NewFile(uintptr(fd), "bell")}, nil
}

// Ring ends the current or next Wait. It is raw.
func (b *Bell) Ring() {
	one := [8]byte{1}
	_, _ = b.fd.Write(one[:])
}

// Wait returns when the bell has rung, or after the timeout.
func (b *Bell) Wait(timeout time.Duration) {
	var count [8]byte
	_ = b.file.SetReadDeadline(time.Now().Add(timeout))
	_, _ = b.file.Read(count[:])
}

// Close frees the bell, which nobody may ring afterwards.
func (b *Bell) Close() { _ = b.file.Close() }
