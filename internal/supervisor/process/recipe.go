package process

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"mcrt/internal/host/probe"
	"mcrt/treefmt"
)

// Recipe is all that a launcher needs to become a task's process.
type Recipe struct {
	Name     string
	Critical bool
	Kind     treefmt.Program
	Program  program
	Check    program
	Burn     time.Duration // of the built-in load
	Dir      string
	Env      []string
	User     *probe.Account
}

type program struct {
	Path string
	Argv []string
}

// Recipes finds every task's programs and user, for a tree in the folder dir. It starts nothing.
func Recipes(system *treefmt.System, dir string) ([]Recipe, error) {
	recipes := make([]Recipe, len(system.Tasks))
	for id := range system.Tasks {
		task := &system.Tasks[id]
		recipes[id] = Recipe{Name: task.Name, Critical: task.Critical, Kind: task.Program, Burn: task.WCET.Duration() * 3 / 4, Dir: dir}
		if err := recipes[id].resolve(task); err != nil {
			return nil, fmt.Errorf("task %s: %w", task.Name, err)
		}
	}
	return recipes, nil
}

func (r *Recipe) resolve(task *treefmt.Task) (err error) {
	if r.Program, err = find(task.Argv, r.Dir); err != nil {
		return err
	}
	if r.Check, err = find(task.Check, r.Dir); err != nil {
		return fmt.Errorf("check: %w", err)
	}
	if task.User == "" {
		return nil
	}
	account, err := probe.User(task.User)
	switch {
	case err != nil:
		return err
	case account.UID == os.Geteuid():
	case os.Geteuid() != 0:
		return fmt.Errorf("only root can run it as user %q: run mcrt as root, or take out the task's user", task.User)
	default:
		r.User = &account
	}
	return nil
}

func find(argv []string, dir string) (program, error) {
	if len(argv) == 0 {
		return program{}, nil
	}
	path, err := probe.Program(argv[0], dir)
	return program{Path: path, Argv: argv}, err
}

// environment is the daemon's, without its line to the service manager and with the task's own variables.
func (r *Recipe) environment(in, out string) []string {
	own := []string{"MCRT_TASK=" + r.Name, "MCRT_IN=" + in, "MCRT_OUT=" + out, "PWD=" + r.Dir}
	if r.User != nil {
		own = append(own, "HOME="+r.User.Home, "USER="+r.User.Name, "LOGNAME="+r.User.Name)
	}
	replaced := append([]string{
		"MCRT_PERIOD=", "MCRT_JOB=", "MCRT_ATTEMPT=", "MCRT_MODE=", "MCRT_DEADLINE=", "MCRT_PROTOCOL=",
		"NOTIFY_SOCKET=", "WATCHDOG_USEC=", "WATCHDOG_PID=",
	}, own...)
	inherited := slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.ContainsFunc(replaced, func(other string) bool { return strings.HasPrefix(other, name+"=") })
	})
	return append(inherited, own...)
}
