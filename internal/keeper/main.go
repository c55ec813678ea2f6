// Package keeper is the process that does for the dispatcher whatever takes a list of a task's threads.
//
// Orders come in through a tree's [realtime.Flags], and calls to look at one through a socket. A keeper moves a
// group to another CPU, sees that a stop takes effect, kills a group and says when it has gone (orders.go,
// ending.go), and goes round looking for any that runs outside its slices or off its CPU,
// or has too many threads (round.go). The one for HC tasks also keeps room for them in the data folder (room.go).
//
// A tree has one for its HC tasks and one for its LC tasks, each just above them in priority. So however long an
// LC task makes its keeper work, no HC task waits for that. It is one goroutine, and makes only raw calls.
// All that it must know is in the flags, so another can take over from one that has died.
package keeper

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/signal"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
)

// Name is the argv[0] that makes this binary a keeper.
const Name = "mcrt-keep"

// Config comes on a keeper's standard input, as JSON. It answers with a line when it is ready: empty, or why its memory is not locked.
type Config struct {
	Critical bool
	Lock     bool // its memory
	Tasks    []realtime.TaskSupply
	Capped   bool // see [realtime.Supply]

	CPUs    []int // for the keeper, and for killed groups
	Borrows bool  // tasks have those too, so the dispatcher may move it to one that is idle

	TaskPriority    int
	AwaitedPriority int // of a killed process that an HC job may wait for. Other killed groups end in the normal class

	Room Room

	Calls, Flags sys.FD
	Socket       sys.FD // to the dispatcher
	Bell         sys.FD // the supervisor's
}

// keeper is the state of the process.
type keeper struct {
	Config
	flags  realtime.Flags
	census *sys.Census
	cpus   sys.CPUMask
	groups [][]group // by task and slot; none for a task of the other class
	ending []*group
}

// Any binary that can supervise must be able to keep, a test's too.
func init() {
	if len(os.Args) == 0 || os.Args[0] != Name {
		return
	}
	go serve() // not here, where the goroutine is locked to its thread
	select {}
}

func serve() {
	// These are for the supervisor, and come here only when they are sent to a whole service.
	signal.Ignore(syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGTSTP, syscall.SIGPIPE)
	sys.NameProcess(Name)
	k, err := prepare()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	_ = sys.ParkMonitor() // an older kernel only costs some wake-ups
	sys.WakePromptly()
	sys.ReleaseProgram()
	var unlocked string
	if k.Lock {
		if err := sys.KeepTouched(); err != nil {
			unlocked = err.Error()
		}
	}
	_, _ = os.Stdin.WriteString(unlocked + "\n")
	k.run()
}

func prepare() (*keeper, error) {
	k := &keeper{census: sys.NewCensus()}
	k.census.AvoidScans()
	if err := json.NewDecoder(os.Stdin).Decode(&k.Config); err != nil {
		return nil, err
	}
	memory, err := k.Flags.Map()
	if err != nil {
		return nil, err
	}
	k.flags, k.groups, k.cpus = realtime.FlagsIn(memory), make([][]group, len(k.Tasks)), sys.MaskOf(k.CPUs...)
	for id, task := range k.Tasks {
		for slot := 0; slot < task.Processes && task.Critical == k.Critical; slot++ {
			k.groups[id] = append(k.groups[id], group{task: &k.flags.Tasks[id], slot: &k.flags.Tasks[id].Slots[slot], TaskSupply: &k.Tasks[id]})
		}
	}
	return k, nil
}

// run never returns: the supervisor kills it, or its tether does.
func (k *keeper) run() {
	calls := []sys.Watch{sys.WatchInput(k.Calls)}
	room := roomWatch{due: math.MaxInt64, orders: make([]realtime.Order, len(k.Tasks)), culprit: realtime.NoCulprit}
	if k.Critical && k.Room.Guarded {
		room.due = sys.Now()
	}
	for r := (round{due: sys.Now()}); ; {
		now := sys.Now()
		if sys.Poll(now, min(r.due, room.due, k.nextLookAtEnding(now)), calls) {
			k.takeCalls()
			if k.Borrows {
				k.resumeOwnCPUs()
			}
		}
		k.lookAtEnding()
		if sys.Now() >= room.due {
			k.watchRoom(&room)
		}
		if sys.Now() >= r.due {
			k.goOn(&r)
		}
	}
}

// resumeOwnCPUs undoes a move by the dispatcher, or by the kernel when a CPU went offline. The keeper stays where it is if it may.
func (k *keeper) resumeOwnCPUs() {
	_ = sys.SetAffinity(0, &k.cpus)
	if k.Borrows {
		k.flags.Keepers.Borrower.Store(int32(syscall.Gettid()))
	}
}

// callsAtOnce is enough for an instant's stops and starts on every core, and lets no stream of calls keep the keeper from its other work.
const callsAtOnce = 64

func (k *keeper) takeCalls() {
	var message [realtime.CallSize]byte
	for range callsAtOnce {
		if n, _ := k.Calls.Read(message[:]); n == 0 {
			return
		}
		call := realtime.DecodeCall(message[:])
		k.obey(&k.groups[call.Task][call.Slot])
	}
}
