package sys

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Bell lets any process that has its descriptor wake a goroutine.
type Bell struct {
	FD
	file *os.File
}

// NewBell makes a silent bell.
func NewBell() (*Bell, error) {
	fd, err := unix.Eventfd(0, unix.EFD_CLOEXEC|unix.EFD_NONBLOCK)
	if err != nil {
		return nil, os.NewSyscallError("eventfd", err)
	}
	return &Bell{FD: FD(fd), file: os.NewFile(uintptr(fd), "bell")}, nil
}

// Ring ends the current or next wait for the bell that fd stands for.
func (fd FD) Ring() {
	one := [8]byte{1}
	_, _ = fd.Write(one[:])
}

// Rung reports whether the bell that fd stands for has rung, and silences it.
func (fd FD) Rung() bool {
	var count [8]byte
	n, _ := fd.Read(count[:])
	return n > 0
}

// Wait returns when the bell has rung, or after the timeout.
func (b *Bell) Wait(timeout time.Duration) {
	var count [8]byte
	_ = b.file.SetReadDeadline(time.Now().Add(timeout))
	_, _ = b.file.Read(count[:])
}

// Close frees the bell, which nobody may ring afterwards.
func (b *Bell) Close() { _ = b.file.Close() }
