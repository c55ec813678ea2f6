package sys

import (
	"encoding/binary"
	"os"
	"strconv"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// MaxThreads is the most threads that a Census lists.
const MaxThreads = 1024

// Member is one thread of a process group.
type Member struct{ PID, TID int }

// Roots are the processes from which all others of a group descend.
type Roots struct {
	PID    int // the leader's, and so the group's
	Runner int // a process that has joined it, or 0
}

// Census lists the threads of a process group from /proc, in memory set aside beforehand.
type Census struct {
	hasChildren bool // the kernel has /proc/PID/task/TID/children
	renices     bool
	births      births
	pids        []int
	ids         []int
	members     []Member
	full        bool
	path        []byte
	buffer      [4096]byte
}

// NewCensus makes a census for one goroutine to use.
func NewCensus() *Census {
	self := strconv.Itoa(os.Getpid())
	_, err := os.Stat("/proc/" + self + "/task/" + self + "/children")
	return &Census{
		hasChildren: err == nil,
		births:      openBirths(),
		pids:        make([]int, 0, MaxThreads),
		ids:         make([]int, 0, MaxThreads),
		members:     make([]Member, 0, MaxThreads),
		path:        make([]byte, 0, 64),
	}
}

// AvoidScans has the census ask first whether a group is one process, where it has the privilege. A scan takes
// longer with every process that any task starts. Only one census may do so for a group.
func (c *Census) AvoidScans() { c.renices = mayRenice() }

// Close frees the census.
func (c *Census) Close() { c.births.loadavg.Close() }

// Take lists a group's threads. Its leader and its runner must adopt their orphans. The list is
// valid until the next call, and is cut short if whole is false. It is raw.
//
// It goes from parents to children, so a process that ends meanwhile can hide its children and its siblings.
func (c *Census) Take(g Roots) (members []Member, whole bool) { return c.take(g, c.hasChildren, true) }

// Scan is Take for a group in which any process may end, or the leader may have ended. It may go through all of /proc.
func (c *Census) Scan(g Roots) (members []Member, whole bool) { return c.take(g, false, true) }

// Estimate is Take without a look at any thread but each process's first, so it can miss the children of others.
// It lists those first threads, and counts all. See [Group.Demote] for why that is the look to take at a group that is running.
func (c *Census) Estimate(g Roots) (firsts []Member, threads int) {
	firsts, whole := c.take(g, c.hasChildren, false)
	if !whole {
		return firsts, MaxThreads + 1
	}
	for _, m := range firsts {
		threads += c.Stat(m).Threads
	}
	return firsts, threads
}

func (c *Census) take(g Roots, descend, everyThread bool) (members []Member, whole bool) {
	leader := g.PID
	c.full, c.pids = false, append(c.pids[:0], leader)
	if g.Runner != 0 {
		c.pids = append(c.pids, g.Runner)
	}
	if !descend {
		if c.renices && areAllOf(c.list(leader, false, everyThread), leader) {
			return c.members, !c.full
		}
		c.full = false
		c.pids = c.numbered(Path(append(c.path[:0], "/proc\x00"...)), c.pids[:0], leader)
	}
	members = c.list(leader, descend, everyThread)
	return members, !c.full
}

// list makes the members of the processes found so far.
func (c *Census) list(leader int, descend, everyThread bool) []Member {
	c.members = c.members[:0]
	for i := 0; i < len(c.pids) && !c.full; i++ {
		pid := c.pids[i]
		if !exists(pid) {
			continue
		}
		if c.ids = append(c.ids[:0], pid); everyThread {
			c.ids = c.numbered(Path(append(c.taskFolder(pid), 0)), c.ids[:0], 0)
		}
		for _, tid := range c.ids {
			if c.full = c.full || len(c.members) == MaxThreads; c.full {
				break
			}
			c.members = append(c.members, Member{pid, tid})
			if descend && exists(tid) {
				c.addChildren(pid, tid)
			}
		}
	}
	if len(c.members) == 0 { // /proc is not mounted
		c.members = append(c.members, Member{leader, leader})
	}
	return c.members
}

func (c *Census) taskFolder(pid int) []byte {
	return append(strconv.AppendInt(append(c.path[:0], "/proc/"...), int64(pid), 10), "/task/"...)
}

func (c *Census) add(list []int, id int) []int {
	if len(list) == cap(list) {
		c.full = true
		return list
	}
	return append(list, id)
}

// numbered appends the folder's entries that are numbers: all, or those that are processes of group.
func (c *Census) numbered(folder Path, list []int, group int) []int {
	const lengthField, nameField = 16, 19 // in struct linux_dirent64
	fd, err := folder.open(unix.O_RDONLY | unix.O_DIRECTORY)
	if err != nil {
		return list
	}
	defer fd.Close()
	for !c.full {
		n, _, errno := syscall.RawSyscall(unix.SYS_GETDENTS64, uintptr(fd), uintptr(unsafe.Pointer(&c.buffer)), uintptr(len(c.buffer)))
		if errno != 0 || n == 0 {
			break
		}
		for entries := c.buffer[:n]; len(entries) > 0; entries = entries[binary.NativeEndian.Uint16(entries[lengthField:]):] {
			if id := leadingNumber(entries[nameField:]); id != 0 && (group == 0 || inGroup(id, group)) {
				list = c.add(list, id)
			}
		}
	}
	return list
}

// exists must come before each look into a thread's folder in /proc. The look at one that has just been reaped spins in the
// kernel until the reaper has cleared that folder away, which is for ever if the caller has preempted the reaper.
func exists(tid int) bool {
	_, err := unix.Getpgid(tid)
	return err != unix.ESRCH
}

func inGroup(pid, group int) bool {
	pgid, err := unix.Getpgid(pid)
	return err == nil && pgid == group
}

// addChildren reads a thread's children: numbers, each followed by a space.
func (c *Census) addChildren(pid, tid int) {
	fd, err := Path(append(strconv.AppendInt(c.taskFolder(pid), int64(tid), 10), "/children\x00"...)).open(unix.O_RDONLY)
	if err != nil {
		return
	}
	defer fd.Close()
	for child := 0; !c.full; {
		n, _ := fd.Read(c.buffer[:])
		if n == 0 {
			return
		}
		for _, digit := range c.buffer[:n] {
			if digit == ' ' {
				c.pids, child = c.add(c.pids, child), 0
			} else {
				child = child*10 + int(digit-'0')
			}
		}
	}
}
