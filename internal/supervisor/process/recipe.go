package process

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/limits"
	"mcrt/treefmt"
)

// endless is the built-in load of a background task.
const endless = 100 * 365 * 24 * time.Hour

// Recipe is all that a launcher needs to become a task's process.
type Recipe struct {
	Name       string
	Critical   bool
	Background bool
	Kind       treefmt.Program
	Program    program
	Check      program
	Fallback   program
	Burn       time.Duration // of the built-in load
	Dir        string
	Env        []string // the task's env; in the recipe that a launcher gets, its whole environment
	User       *probe.Account
	Trial      bool // the launcher only looks whether the user could run the program

	// Of one group.
	Limits     limits.Inherited
	CPU        int // for a worker's set-up
	Folder     folder
	Values     []string // their names; the descriptors of the index and of their slots follow the link's
	Taps       int      // the last so many of those are the system's inputs
	FirstEntry int
	WorkerPID  int // that the runner is for; the descriptor of its link comes last
}

// isRunner reports whether the launcher is to become one, and not the worker itself.
func (r *Recipe) isRunner() bool { return r.Kind != treefmt.Worker || r.WorkerPID != 0 }

type program struct {
	Path string
	Argv []string
}

// Recipes finds every task's programs and user, for a tree in the folder dir. It starts nothing.
func Recipes(system *treefmt.System, dir string) ([]Recipe, error) {
	recipes := make([]Recipe, len(system.Tasks))
	for id := range system.Tasks {
		task := &system.Tasks[id]
		recipes[id] = Recipe{Name: task.Name, Critical: task.Critical, Kind: task.Program, Background: task.Background, Env: task.Env}
		switch {
		case task.Program != treefmt.BuiltinLoad:
		case task.Background:
			recipes[id].Burn = endless
		default:
			recipes[id].Burn = task.WCET.Duration() * 3 / 4
		}
		if err := recipes[id].resolve(task, dir); err != nil {
			return nil, fmt.Errorf("task %s: %w", task.Name, err)
		}
	}
	return recipes, nil
}

func (r *Recipe) resolve(task *treefmt.Task, treeDir string) (err error) {
	if r.Dir, err = probe.WorkingFolder(task, treeDir); err != nil {
		return err
	}
	if r.Program, err = find(task, task.Argv, treeDir); err != nil {
		return err
	}
	if r.Check, err = find(task, task.Check, treeDir); err != nil {
		return fmt.Errorf("check: %w", err)
	}
	if r.Fallback, err = find(task, task.Fallback, treeDir); err != nil {
		return fmt.Errorf("fallback: %w", err)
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

func find(task *treefmt.Task, argv []string, treeDir string) (program, error) {
	if len(argv) == 0 {
		return program{}, nil
	}
	path, err := probe.TaskProgram(task, argv[0], treeDir)
	return program{Path: path, Argv: argv}, err
}

// Alone finds the program and the user of a command that is run outside any pool. The recipe's Env is its whole environment.
func Alone(task *treefmt.Task, dir string) (Recipe, error) {
	r := Recipe{Name: task.Name, Env: task.Env}
	err := r.resolve(task, dir)
	if r.Env = r.plainEnvironment(); err == nil && r.User != nil {
		err = r.try()
	}
	return r, err
}

// try has a launcher become the user, and look whether that may enter the folder and run the program. It runs nothing.
func (r *Recipe) try() error {
	ours, theirs, err := sys.SocketPair()
	if err != nil {
		return err
	}
	link := os.NewFile(uintptr(ours), launcherName)
	pid, err := forkSelf([]string{launcherName, r.Name}, launcherEnv, []uintptr{0, 1, 2, uintptr(theirs)}, nil)
	if theirs.Close(); err != nil {
		return errors.Join(err, link.Close())
	}
	trial := *r
	trial.Critical, trial.Trial = true, true
	_ = json.NewEncoder(link).Encode(trial)
	line, err := bufio.NewReader(link).ReadString('\n')
	err = checkGreeting(pid, line, err)
	_, _ = link.Close(), Reap(pid)
	return err
}

// Start runs such a command in a process group of its own, with an empty standard input.
func (r *Recipe) Start(stdout, stderr *os.File, moreEnv ...string) (pid int, err error) {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return 0, err
	}
	defer null.Close() //nolint:errcheck // a device
	how := &syscall.SysProcAttr{Setpgid: true}
	if r.User != nil {
		how.Credential = &syscall.Credential{Uid: uint32(r.User.UID), Gid: uint32(r.User.GID)}
		for _, group := range r.User.Groups {
			how.Credential.Groups = append(how.Credential.Groups, uint32(group))
		}
	}
	return syscall.ForkExec(r.Program.Path, r.Program.Argv, &syscall.ProcAttr{
		Dir: r.Dir, Env: slices.Concat(r.Env, moreEnv), Files: []uintptr{null.Fd(), stdout.Fd(), stderr.Fd()}, Sys: how,
	})
}

// plainEnvironment is the daemon's, without its line to the service manager. The user's variables override that, and the task's env overrides those.
func (r *Recipe) plainEnvironment() []string {
	env := without(os.Environ(), "NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID")
	env = with(env, "PWD="+r.Dir)
	if r.User != nil {
		env = with(env, "HOME="+r.User.Home, "USER="+r.User.Name, "LOGNAME="+r.User.Name)
	}
	env = with(env, r.Env...)
	return without(env, "MCRT_PERIOD", "MCRT_JOB", "MCRT_ATTEMPT", "MCRT_MODE", "MCRT_DEADLINE", "MCRT_PROTOCOL", "MCRT_PHASE", "MCRT_REASON")
}

// environment adds the protocol's variables.
func (r *Recipe) environment(f folder) []string {
	env := with(r.plainEnvironment(), "MCRT_RELOAD="+f.reloadMark())
	if r.Kind == treefmt.Worker {
		env = with(env, "MCRT_PROTOCOL="+protocol)
	}
	if env = with(env, "MCRT_TASK="+r.Name, "MCRT_IN="+f.in(), "MCRT_AGES="+f.ages(), "MCRT_LOST="+f.lost(), "MCRT_OUT="+f.out()); r.Background {
		return without(env, "MCRT_OUT")
	}
	return env
}

func with(env []string, variables ...string) []string {
	for _, variable := range variables {
		env = append(without(env, nameOf(variable)), variable)
	}
	return env
}

func without(env []string, names ...string) []string {
	return slices.DeleteFunc(env, func(variable string) bool { return slices.Contains(names, nameOf(variable)) })
}

func nameOf(variable string) string {
	name, _, _ := strings.Cut(variable, "=")
	return name
}
