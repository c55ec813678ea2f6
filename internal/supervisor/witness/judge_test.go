package witness

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/trace"
)

const (
	daemonPID     pid = 100
	dispatcherPID pid = 101
	steerPID      pid = 200
)

// ms is an instant of the virtual clock.
func ms(n float64) sys.Instant { return sys.Instant(time.Hour).Add(time.Duration(n * 1e6)) }

// story is what a kernel would record. The daemon has started the task steer, and CPU 1 is the tasks'.
type story struct {
	records []record
	log     []string
	spans   []trace.KernelSpan
}

func newStory() *story {
	s := &story{}
	s.fork(-50, daemonPID, steerPID)
	return s
}

func (s *story) event(at float64, k kind, by, other pid) {
	s.records = append(s.records, record{at: ms(at), kind: k, thread: by, process: by, other: other})
}

func (s *story) fork(at float64, parent, child pid) { s.event(at, forked, parent, child) }

func named(text string) (c comm) {
	copy(c[:], text)
	return c
}

func (s *story) enter(at float64, cpu int, thread pid, name string) {
	s.records = append(s.records, record{at: ms(at), kind: switched, cpu: cpu, other: thread, otherName: named(name)})
}

func (s *story) leave(at float64, cpu int, thread, process pid) {
	s.records = append(s.records, record{at: ms(at), kind: switched, cpu: cpu, thread: thread, process: process})
}

func (s *story) run(from, to float64, cpu int, thread pid, name string) {
	s.enter(from, cpu, thread, name)
	s.records = append(s.records, record{at: ms(to), kind: switched, cpu: cpu, thread: thread, process: thread, name: named(name)})
}

// verdict judges periods of 100 ms, in each of which steer has CPU 1 from 10 to 30 ms.
func (s *story) verdict(periods int) Report {
	j := newJudge(daemonPID, []int{1}, func(format string, args ...any) { s.log = append(s.log, fmt.Sprintf(format, args...)) })
	j.ownProcesses[dispatcherPID] = true
	slices.SortStableFunc(s.records, func(a, b record) int { return cmp.Compare(a.at, b.at) })
	for _, r := range s.records {
		j.take(r)
	}
	for n := range periods {
		origin := float64(100 * n)
		s.spans = append(s.spans, j.judge(period{
			number: uint64(n + 1), start: ms(origin), end: ms(origin + 100), slack: time.Millisecond, cpus: []int{1},
			slices: []slice{{span{process: steerPID, cpu: 1, start: ms(origin + 10), end: ms(origin + 30)}, "steer"}},
		})...)
	}
	return j.report(int64(len(s.records)), 0, nil)
}

func TestTaskInsideItsSlicesIsConfirmed(t *testing.T) {
	s := newStory()
	s.run(1, 6, 0, steerPID, "sh") // starting up
	s.run(9.8, 9.85, 1, daemonPID, "mcrt")
	s.run(9.95, 10, 1, dispatcherPID, "mcrt-dispatch")
	s.run(10, 30.25, 1, steerPID, "sh")
	s.run(110, 120, 1, steerPID, "sh")
	s.run(7, 8, 0, 999, "elsewhere")
	r := s.verdict(2)
	assert.Equal(t, Report{
		Verdict: Confirmed, Periods: 2, Records: 13, Findings: []Finding{}, Intruders: []Intruder{},
		SlackUS: 1000, WorstStrayUS: 250, InSlicesUS: 30e3, UnscheduledUS: 5e3, DaemonUS: 100,
	}, r)
	assert.Contains(t, s.spans, trace.KernelSpan{CPU: 1, Name: "steer", PID: 200, Start: time.Duration(ms(110)), End: time.Duration(ms(120))})
}

func TestOffences(t *testing.T) {
	for name, c := range map[string]struct {
		tell func(*story)
		want []Finding
	}{
		"moves to another CPU": {func(s *story) { s.run(15, 25, 0, steerPID, "sh") }, []Finding{{"steer", WrongCPU, 0, 1, 10e3, 1}}},
		"runs on":              {func(s *story) { s.run(120, 135, 1, steerPID, "sh") }, []Finding{{"steer", OutsideSlice, 1, 1, 5e3, 2}}},
		"starts early":         {func(s *story) { s.run(105, 120, 1, steerPID, "sh") }, []Finding{{"steer", OutsideSlice, 1, 1, 5e3, 2}}},
		"in many short turns": {func(s *story) {
			for at := 40.0; at < 50; at++ {
				s.run(at, at+0.5, 1, steerPID, "sh")
			}
		}, []Finding{{"steer", OutsideSlice, 1, 1, 5e3, 1}}},
		"never leaves its CPU": {func(s *story) { s.enter(110, 1, steerPID, "sh") }, []Finding{{"steer", OutsideSlice, 1, 1, 70e3, 2}}},
		"by an orphaned grandchild": {func(s *story) {
			s.fork(11, steerPID, 201)
			s.fork(12, 201, 202)
			s.event(13, freed, idle, 201)
			s.run(50, 60, 0, 202, "helper")
		}, []Finding{{"steer", OutsideSlice, 0, 1, 10e3, 1}}},
		"until it is killed": {func(s *story) {
			s.run(120, 150, 1, steerPID, "sh")
			s.event(134, killed, dispatcherPID, steerPID)
		}, []Finding{{"steer", OutsideSlice, 1, 1, 4e3, 2}}},
		"after killing its own child": {func(s *story) {
			s.fork(11, steerPID, 201)
			s.event(12, killed, steerPID, 201)
			s.run(50, 60, 1, steerPID, "sh")
		}, []Finding{{"steer", OutsideSlice, 1, 1, 10e3, 1}}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStory()
			s.run(10, 14, 1, steerPID, "sh")
			c.tell(s)
			r := s.verdict(2)
			assert.Equal(t, Violated, r.Verdict)
			assert.Equal(t, c.want, r.Findings)
			assert.Len(t, s.log, 1)
			assert.EqualValues(t, 1, r.WrongCPU+r.OutsideSlice)
		})
	}
}

func (s *story) exec(at float64, cpu int, caller, process pid) {
	s.records = append(s.records, record{at: ms(at), kind: execed, cpu: cpu, thread: process, process: process, other: caller})
}

// The exec's record comes once the program is loaded, so its caller may have left the CPU before that.
func TestThreadThatCallsExecStaysInItsFamily(t *testing.T) {
	for _, recorded := range []float64{15, 25} {
		s := newStory()
		s.fork(11, steerPID, 201)
		s.enter(12, 1, 201, "sh")
		s.exec(recorded, 1, 201, steerPID)
		s.leave(20, 1, steerPID, steerPID)
		r := s.verdict(1)
		assert.Equal(t, Confirmed, r.Verdict, r.Reason)
		assert.EqualValues(t, 8e3, r.InSlicesUS)
	}
}

func TestAStrangersExecIsNoLoss(t *testing.T) {
	for _, recorded := range []float64{45, 55} {
		s := newStory()
		s.run(10, 20, 1, steerPID, "sh")
		s.enter(40, 0, 7, "first")
		s.enter(40, 1, 8, "caller")
		s.exec(recorded, 1, 8, 7)
		s.leave(50, 0, 8, 7)
		s.leave(50, 1, 7, 7)
		r := s.verdict(1)
		assert.Equal(t, Confirmed, r.Verdict, r.Reason)
		require.Len(t, r.Intruders, 1)
		assert.EqualValues(t, 10e3, r.Intruders[0].US)
	}
}

func TestIntrudersAreNamed(t *testing.T) {
	s := newStory()
	s.run(10, 20, 1, steerPID, "sh")
	s.fork(11, steerPID, 201)
	s.event(12, freed, idle, 201)
	s.fork(13, 1, 201) // the id is used again, by a stranger
	s.run(25, 40, 1, 201, "back\nup")
	s.run(50, 90, 1, 7, "kworker/1:0")
	r := s.verdict(1)
	assert.Equal(t, Confirmed, r.Verdict)
	assert.Equal(t, []Intruder{{"back\nup", 201, 1, 15e3, 5e3}, {"kworker/1:0", 7, 1, 40e3, 0}}, r.Intruders)
	assert.Equal(t, `  intruder "back\nup" (pid 201) took 15ms on CPU 1, 5ms of it during slices`, r.Lines()[1])
}

func TestIntrudersAreBounded(t *testing.T) {
	s := newStory()
	for i := range 1000 {
		s.run(float64(i)/16, float64(i+1)/16, 1, pid(1000+i), fmt.Sprint("job", i))
	}
	r := s.verdict(1)
	require.Len(t, r.Intruders, maxIntruders+1)
	assert.Equal(t, otherIntruders, r.Intruders[0].Name)
}

func TestMissingRecordsAreNeverConfirmed(t *testing.T) {
	for want, tell := range map[string]func(*story){
		"no task was seen":   func(*story) {},
		"start was not seen": func(s *story) { s.records = nil; s.run(10, 20, 1, steerPID, "sh") },
		"did not report 1 context": func(s *story) {
			s.enter(10, 1, steerPID, "sh") // its leaving is missing
			s.run(90, 91, 1, 7, "kworker")
		},
		"2 records were lost": func(s *story) {
			for i := range maxSpans + 2 {
				s.run(10+float64(i)/4096, 10+float64(i+1)/4096, 1, steerPID, "sh")
			}
		},
	} {
		s := newStory()
		tell(s)
		r := s.verdict(1)
		assert.Equal(t, NotVerified, r.Verdict)
		assert.Contains(t, r.Lines()[0], want)
	}
}

func TestGapBlamesNobody(t *testing.T) {
	s := newStory()
	s.enter(10, 1, steerPID, "sh")
	s.records = append(s.records, record{at: ms(120), kind: gap, cpu: 1},
		record{at: ms(120), kind: switched, cpu: 1, thread: steerPID, process: steerPID})
	assert.Empty(t, s.verdict(2).Findings)
}

func TestIncompletePeriodConvictsNobody(t *testing.T) {
	j := newJudge(daemonPID, []int{1}, t.Logf)
	s := newStory()
	s.run(10, 90, 1, steerPID, "sh")
	for _, r := range s.records {
		j.take(r)
	}
	j.judge(period{start: ms(0), end: ms(100), incomplete: true, slices: []slice{{span{process: steerPID, cpu: 1, start: ms(10), end: ms(30)}, "steer"}}})
	assert.Equal(t, NotVerified, j.report(3, 0, nil).Verdict)
}

func TestDeadFamiliesAreForgotten(t *testing.T) {
	j := newJudge(daemonPID, []int{1}, t.Logf)
	for n := range 1000 {
		at, child := float64(n), pid(1000+n)
		j.take(record{at: ms(at), kind: forked, process: daemonPID, other: child})
		j.take(record{at: ms(at + 0.5), kind: freed, other: child})
		j.judge(period{start: ms(at), end: ms(at + 1)})
	}
	assert.Less(t, len(j.roots)+len(j.threads), 3)
}

// The judge agrees with a count made millisecond by millisecond.
func TestEveryMillisecondIsAccountedFor(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := newStory()
		var inside, wrong, outside int64
		for at := 10; at < 300; at += rapid.IntRange(0, 30).Draw(t, "pause") {
			cpu, end := rapid.IntRange(0, 1).Draw(t, "cpu"), at+10*rapid.IntRange(1, 15).Draw(t, "length")
			s.run(float64(at), float64(end), cpu, steerPID, "sh")
			for ; at < end; at++ {
				switch {
				case at >= 300:
				case at%100 < 10 || at%100 >= 30:
					outside += 1000
				case cpu == 1:
					inside += 1000
				default:
					wrong += 1000
				}
			}
		}
		r := s.verdict(3)
		found := map[Offence]int64{}
		for _, f := range r.Findings {
			found[f.Kind] += f.US
		}
		assert.Equal(t, inside, r.InSlicesUS)
		// Each of three periods forgives up to the slack, on two CPUs, before and after its slice.
		assert.InDelta(t, wrong-1500, found[WrongCPU], 1500)
		assert.InDelta(t, outside-6000, found[OutsideSlice], 6000)
		assert.Equal(t, len(r.Findings) > 0, strings.Contains(r.Lines()[0], "violated"))
	})
}

func TestALostSwitchIsNotTakenForAnExec(t *testing.T) {
	for name, c := range map[string]struct{ entered, left pid }{
		"between strangers":       {7, 8},
		"within a task's family":  {201, steerPID},
		"to the daemon's process": {7, dispatcherPID},
	} {
		s := newStory()
		s.run(10, 20, 1, steerPID, "sh")
		s.fork(11, steerPID, 201)
		s.enter(21, 1, c.entered, "first")
		s.leave(25, 1, c.left, c.left)
		r := s.verdict(1)
		assert.Equal(t, NotVerified, r.Verdict, name)
		assert.EqualValues(t, 1, r.Lost, name)
	}
}
