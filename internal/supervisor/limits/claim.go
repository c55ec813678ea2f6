package limits

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const cgroupRoot = "/sys/fs/cgroup"

// ErrNoCgroup means that no process on this machine can have a cgroup for its tasks.
var ErrNoCgroup = errors.New("the memory and pids controllers are not on cgroup v2")

// OwnCgroup is the folder of this process's cgroup, if that is its own to arrange. The error says why not.
func OwnCgroup() (string, error) {
	own, err := claim(cgroupRoot, present(), isDelegated)
	return string(own), err
}

// present is this process's cgroup v2, if that hierarchy is the one at the root.
func present() cgroup {
	_, path, _ := strings.Cut("\n"+readFile("/proc/self/cgroup"), "\n0::")
	path, _, _ = strings.Cut(path, "\n")
	return cgroup(filepath.Join(cgroupRoot, filepath.Clean("/"+path)))
}

func claim(root, own cgroup, delegated func(cgroup) bool) (cgroup, error) {
	const writable = 2
	if own.name() == daemonLeaf { // an earlier daemon has moved the program that started this one
		own = own.parent()
	}
	isUnit := slices.Contains([]string{".service", ".scope", ".slice"}, filepath.Ext(own.name()))
	isAnother := func(pid string) bool { return pid != strconv.Itoa(os.Getpid()) }
	switch {
	case !root.hasControllers():
		return "", ErrNoCgroup
	case own == root:
		return "", errors.New("this process is in the root cgroup")
	case isUnit && !delegated(own): // such as a login session; systemd could start no further command in it
		return "", fmt.Errorf("the cgroup %s is not delegated", own.name())
	case !own.hasControllers():
		return "", fmt.Errorf("the cgroup %s lacks the memory or the pids controller", own.name())
	case syscall.Access(own.file("cgroup.subtree_control"), writable) != nil:
		return "", fmt.Errorf("the cgroup %s is not writable", own.name())
	case !isUnit && slices.ContainsFunc(own.processes(), isAnother):
		return "", fmt.Errorf("the cgroup %s holds other processes", own.name())
	}
	return own, nil
}

// isDelegated looks for the mark that systemd sets since version 251, and else asks it.
func isDelegated(unit cgroup) bool {
	mark := make([]byte, 1)
	if _, err := syscall.Getxattr(string(unit), "user.delegate", mark); err == nil {
		return mark[0] == '1'
	}
	return filepath.Ext(unit.name()) == ".service" && UnitProperties(unit.name(), "Delegate")["Delegate"] == "yes"
}

// UnitProperties asks systemd about a unit. It is empty if there is no answer.
func UnitProperties(unit string, names ...string) map[string]string {
	const patience = 5 * time.Second // for a systemd that is busy booting
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	ask := exec.CommandContext(ctx, "systemctl", "show", "--property", strings.Join(names, ","), "--", unit)
	ask.Env = []string{} // or it would write to the service's own NOTIFY_SOCKET
	answer, _ := ask.Output()
	properties := map[string]string{}
	for line := range strings.Lines(string(answer)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		properties[name] = value
	}
	return properties
}
