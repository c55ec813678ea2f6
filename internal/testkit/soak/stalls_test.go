package soak

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"mcrt/internal/host/probe"
	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
	"mcrt/internal/supervisor"
)

// The dispatcher's own lateness is no proof of a stall, since mcrt could have caused it. So on each
// CPU another process, a sentinel, sleeps at a priority above all of mcrt's. What holds it up is the host.
const (
	asSentinel       = "be-a-sentinel"
	sentinelPriority = supervisor.DefaultPriority + 10
	// A sentinel misses the part of a stall that comes before its next tick. Much shorter ticks would take a tenth of its CPU.
	sentinelTick = 250 * time.Microsecond
	// Shorter delays excuse nothing. They are only shown beside a miss.
	shortestStall = 500 * time.Microsecond
)

// stall is a stretch of CLOCK_MONOTONIC in which a sentinel was due and did not run.
type stall struct{ from, to time.Duration }

type stalls []stall

func TestMain(m *testing.M) {
	if len(os.Args) == 4 && os.Args[1] == asSentinel {
		cpu, _ := strconv.Atoi(os.Args[2])
		noteStalls(cpu, os.Args[3] == "true")
		return
	}
	m.Run()
}

// realTime reports whether daemon and sentinels get their priorities. Without, any other process can stall them.
func realTime() bool { return probe.RealTime(sentinelPriority) == nil }

// noteStalls does so until its input ends, and then prints them. Its process is set up as a dispatcher's is.
func noteStalls(cpu int, realTime bool) {
	priority := 0
	if realTime {
		priority = sentinelPriority
	}
	seen := make(stalls, 0, 1<<18)
	if err := sys.EachThread(os.Getpid(), func(tid int) error { return sys.PlaceThread(tid, cpu, priority) }); err != nil {
		panic(err)
	}
	fmt.Println("ready")
	sys.WakePromptly()
	input := []sys.Watch{sys.WatchInput(0)}
	for now := sys.Now(); len(seen) < cap(seen); {
		due := now.Add(sentinelTick)
		if sys.Poll(now, due, input) {
			break
		}
		if now = sys.Now(); now.Sub(due) > sentinelTick {
			seen = append(seen, stall{time.Duration(due), time.Duration(now)})
		}
	}
	_ = sys.SetFIFO(0, 0)
	for _, s := range seen {
		fmt.Println(int64(s.from), int64(s.to))
	}
}

// postSentinel watches cpu until relieve is called.
func postSentinel(t *testing.T, cpu int, realTime bool) (relieve func() stalls) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], asSentinel, strconv.Itoa(cpu), strconv.FormatBool(realTime))
	cmd.Env = realtime.Environment
	in, err := cmd.StdinPipe()
	require.NoError(t, err)
	out, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	lines := bufio.NewScanner(out)
	require.True(t, lines.Scan())
	return func() (seen stalls) {
		require.NoError(t, in.Close())
		for lines.Scan() {
			var s stall
			_, err := fmt.Sscan(lines.Text(), &s.from, &s.to)
			require.NoError(t, err)
			seen = append(seen, s)
		}
		require.NoError(t, cmd.Wait())
		return seen
	}
}

// delays are the whole lengths of those that reach into a stretch.
func (all stalls) delays(from, to time.Duration) (lengths []time.Duration) {
	for _, s := range all {
		if s.to > from && s.from < to {
			lengths = append(lengths, s.to-s.from)
		}
	}
	return lengths
}

// during is the sum of the delays that count as stalls.
func (all stalls) during(from, to time.Duration) (sum time.Duration) {
	for _, length := range all.delays(from, to) {
		if length > shortestStall {
			sum += length
		}
	}
	return sum
}

func (all stalls) longest() (longest time.Duration) {
	for _, s := range all {
		longest = max(longest, s.to-s.from)
	}
	return longest
}
