// Package sys is the thin layer over Linux's system calls, one file a topic.
//
// A function described as raw neither allocates nor enters Go's scheduler, and does not block
// beyond a bound that it is given. Only those may be called while the dispatcher runs its periods.
package sys

import "golang.org/x/sys/unix"

// result turns an errno into an error. Errnos are below 256, so boxing one does not allocate.
func result(errno unix.Errno) error {
	if errno != 0 {
		return errno
	}
	return nil
}
