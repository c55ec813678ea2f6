package sys

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// WithholdDescriptors keeps all that this process has open, save the standard three, from the programs that it starts.
func WithholdDescriptors() error {
	open, err := os.ReadDir("/proc/self/fd")
	for _, entry := range open {
		if fd, _ := strconv.Atoi(entry.Name()); fd > unix.Stderr {
			unix.CloseOnExec(fd)
		}
	}
	return err
}
