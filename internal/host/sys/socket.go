package sys

import (
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// MaxPassed is the most descriptors that one message carries.
const MaxPassed = 2

// rights is a control message of the kind SCM_RIGHTS.
type rights struct {
	unix.Cmsghdr
	fds [MaxPassed]int32
}

// SocketPair is a connected stream: a non-blocking end to keep and a blocking one for a child.
func SocketPair() (ours, theirs FD, err error) {
	if ours, theirs, err = socketPair(unix.SOCK_STREAM); err == nil {
		_ = unix.SetNonblock(int(ours), true)
	}
	return ours, theirs, err
}

// MessagePair is a connected pair for Send and Receive. Neither end blocks.
func MessagePair() (a, b FD, err error) { return socketPair(unix.SOCK_SEQPACKET | unix.SOCK_NONBLOCK) }

func socketPair(kind int) (a, b FD, err error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, kind|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, -1, os.NewSyscallError("socketpair", err)
	}
	return FD(ends[0]), FD(ends[1]), nil
}

// HangUp shows the other end that this one has closed, even if another process holds a copy of it.
func (fd FD) HangUp() { _ = unix.Shutdown(int(fd), unix.SHUT_RDWR) }

// EndWriting shows the other end that no more will come. It can still write.
func (fd FD) EndWriting() { _ = unix.Shutdown(int(fd), unix.SHUT_WR) }

// Send passes a message, which must not be empty, with copies of some descriptors.
func (fd FD) Send(data []byte, passed ...FD) error {
	control := rights{Cmsghdr: unix.Cmsghdr{Level: unix.SOL_SOCKET, Type: unix.SCM_RIGHTS}}
	for i, other := range passed {
		control.fds[i] = int32(other)
	}
	control.SetLen(unix.CmsgLen(4 * len(passed)))
	_, err := fd.transfer(unix.SYS_SENDMSG, data, &control, unix.MSG_NOSIGNAL)
	return err
}

// Receive takes a message. Its descriptors are -1 where none came, or where the process has no room for one.
func (fd FD) Receive(data []byte) (n int, passed [MaxPassed]FD, err error) {
	control := rights{fds: [MaxPassed]int32{-1, -1}}
	control.SetLen(int(unsafe.Sizeof(control)))
	n, err = fd.transfer(unix.SYS_RECVMSG, data, &control, unix.MSG_CMSG_CLOEXEC)
	return n, [MaxPassed]FD{FD(control.fds[0]), FD(control.fds[1])}, err
}

func (fd FD) transfer(call uintptr, data []byte, control *rights, flags uintptr) (int, error) {
	vector := unix.Iovec{Base: &data[0]}
	vector.SetLen(len(data))
	message := unix.Msghdr{Iov: &vector, Iovlen: 1, Control: (*byte)(unsafe.Pointer(control))}
	message.SetControllen(int(control.Len))
	n, _, errno := syscall.RawSyscall(call, uintptr(fd), uintptr(unsafe.Pointer(&message)), flags)
	return max(int(n), 0), result(errno)
}
