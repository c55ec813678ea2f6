package process

import (
	"encoding/json"
	"fmt"
	"os"
	"syscall"

	"mcrt/internal/host/sys"
)

const (
	launcherName = "mcrt-task" // as argv[0], it makes this binary a launcher
	linkFD       = 3
	refusal      = "refused " // in place of "ready", with the launcher's reason

	// lowNiceness ranks an LC task below HC tasks in the normal class. Five steps leave it a third
	// of their weight, which is still enough to get ready on a busy machine.
	lowNiceness = 5
)

// Any binary that can start tasks must be able to launch them, a test's too. And only during init
// is a goroutine sure to stay on the main thread, which alone gets the group lock.
func init() {
	if len(os.Args) == 0 || os.Args[0] != launcherName {
		return
	}
	link := os.NewFile(linkFD, "daemon")
	if err := launch(link); err != nil {
		fmt.Fprintf(link, "%s%v\n", refusal, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// launch waits for its recipe, which comes once the group is tethered, so no task's code can outlive the daemon.
func launch(link *os.File) error {
	var r Recipe
	if err := json.NewDecoder(link).Decode(&r); err != nil {
		return err
	}
	if err := os.Chdir(r.Dir); err != nil {
		return err
	}
	if err := r.Limits.Apply(); err != nil {
		return fmt.Errorf("cannot set its limits: %w", err)
	}
	if !r.isRunner() { // so that it sizes its thread pools for the one CPU that its jobs will have
		_ = sys.SetAffinity(0, new(sys.MaskOf(r.CPU)))
	}
	if r.WorkerPID != 0 && r.Check.Path == "" { // with no program to start, which would inherit the filter
		_ = sys.ParkMonitor()
	}
	sys.LeaveTerminal()
	if !r.Critical {
		sys.RankBelow(os.Getppid(), lowNiceness)
	}
	// A kernel that lacks these two was reported when the daemon started.
	_ = sys.AdoptOrphans()
	_ = sys.LockGroup()
	sys.DropAmbientCapabilities()
	if r.User != nil {
		if err := becomeUser(r.User.UID, r.User.GID, r.User.Groups); err != nil {
			return fmt.Errorf("cannot become user %s: %w", r.User.Name, err)
		}
	}
	if !r.isRunner() {
		return fmt.Errorf("cannot run %s: %w", r.Program.Path, syscall.Exec(r.Program.Path, r.Program.Argv, r.Env))
	}
	sys.NameThread(r.Name)
	syscall.CloseOnExec(linkFD)
	return serve(&r, link)
}

func becomeUser(uid, gid int, groups []int) error {
	if err := syscall.Setgroups(groups); err != nil {
		return err
	}
	if err := syscall.Setgid(gid); err != nil {
		return err
	}
	return syscall.Setuid(uid)
}
