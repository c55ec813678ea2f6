package witness

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// maxIntruders bounds the names kept; the time of any more is put down to otherIntruders.
const (
	maxIntruders   = 256
	otherIntruders = "(others)"
)

// tally is what the judge has found so far.
type tally struct {
	logf func(format string, args ...any)

	periods, unjudged int64
	lost              int64 // spans with no room to wait
	unknown           int64 // slices of a process whose start was not seen

	inSlices, unscheduled, daemonTime time.Duration
	worstStray, slack                 time.Duration

	findings  []Finding
	intruders map[intruderKey]*intrusion
}

// An intruder is known by name, so that a program which starts anew each second is one entry.
type intruderKey struct {
	name string
	cpu  int
}

type intrusion struct {
	process         pid
	total, inSlices time.Duration
}

func (t *tally) intrude(s span, inSlices time.Duration) {
	key := intruderKey{s.name.String(), s.cpu}
	if t.intruders[key] == nil && len(t.intruders) >= maxIntruders {
		key.name = otherIntruders
	}
	if t.intruders[key] == nil {
		t.intruders[key] = &intrusion{}
	}
	in := t.intruders[key]
	in.process = s.process
	in.total += s.end.Sub(s.start)
	in.inSlices += inSlices
}

// convict counts the strays that pass the slack, and logs the first of each finding.
func (t *tally) convict(p period, strays map[stray]time.Duration) {
	t.slack = max(t.slack, p.slack)
	for _, s := range slices.SortedFunc(maps.Keys(strays), func(a, b stray) int { return cmp.Compare(strays[b], strays[a]) }) {
		took := strays[s]
		if t.worstStray = max(t.worstStray, took); took <= p.slack {
			return
		}
		i := slices.IndexFunc(t.findings, func(f Finding) bool { return f.Task == s.family.task && f.Kind == s.kind && f.CPU == s.cpu })
		if i < 0 {
			i = len(t.findings)
			t.findings = append(t.findings, Finding{Task: s.family.task, Kind: s.kind, CPU: s.cpu, FirstPeriod: p.number})
			t.logf("warning: witness: in period %d, %s for %v", p.number, t.findings[i].deed(), took.Round(time.Microsecond))
		}
		t.findings[i].Count++
		t.findings[i].US += took.Microseconds()
	}
}

// rankedIntruders puts first the one that took the most from the slices.
func (t *tally) rankedIntruders() []Intruder {
	list := []Intruder{}
	for key, in := range t.intruders {
		list = append(list, Intruder{Name: key.name, PID: int(in.process), CPU: key.cpu, US: in.total.Microseconds(), InSlicesUS: in.inSlices.Microseconds()})
	}
	slices.SortFunc(list, func(a, b Intruder) int {
		return cmp.Or(cmp.Compare(b.InSlicesUS, a.InSlicesUS), cmp.Compare(b.US, a.US), cmp.Compare(a.Name, b.Name), cmp.Compare(a.CPU, b.CPU))
	})
	return list
}
