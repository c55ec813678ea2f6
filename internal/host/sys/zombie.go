package sys

import (
	"bytes"
	"os"
	"strconv"
)

// Zombie reports whether a process has ended and awaits its parent.
func Zombie(pid int) bool {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	return bytes.HasPrefix(stat[bytes.LastIndexByte(stat, ')')+1:], []byte(" Z"))
}
