package witness

import (
	"cmp"
	"slices"
	"time"

	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor/trace"
)

// maxSpans bounds the spans that wait for their period's end, at 2.5 MB or so. A period of many jobs has spansPerJob for each.
const maxSpans, spansPerJob = 50_000, 16

// slice is a time for which the plan gives a CPU to a task's process.
type slice struct {
	span
	task string
}

func (s span) overlap(with span) time.Duration {
	return max(0, min(s.end, with.end).Sub(max(s.start, with.start)))
}

// period is the plan, as it was followed through one period's switches.
type period struct {
	number     uint64
	start, end sys.Instant
	slices     []slice // in order of start
	cpus       []int   // the tasks', which a reload may change
	slack      time.Duration
	incomplete bool // slices are missing
}

// judge holds the kernel's spans against the plan. It has no clock and does no I/O.
type judge struct {
	*tracker
	tally
	cpus      []int // the tasks'
	jobs      int   // in a period
	waiting   []span
	handOvers []sys.Instant // that no period has reached
	last      period        // judged
}

func newJudge(daemon pid, cpus []int, logf func(string, ...any)) *judge {
	j := &judge{cpus: cpus, tally: tally{logf: logf, intruders: map[intruderKey]*intrusion{}}}
	j.tracker = newTracker(daemon, j.keep)
	return j
}

func (j *judge) keep(s span) {
	switch {
	case s.family == nil && !slices.Contains(j.cpus, s.cpu):
	case len(j.waiting) >= max(maxSpans, spansPerJob*j.jobs):
		j.lost++
	default:
		j.waiting = append(j.waiting, s)
	}
}

// stray is one family's time astray, of one kind, from one of its slices' start to the next.
// Stopping a process takes a moment, and each of its threads must run in order to stop, perhaps
// much later. So it is this sum that is held against the slack, and not the instant.
type stray struct {
	family *family
	slice  int // how many of its slices had begun
	cpu    int
	kind   Offence
}

// judge closes a period, once every record up to its end has been taken. It returns the
// period's spans for the trace.
func (j *judge) judge(p period) []trace.KernelSpan {
	j.cut(p.end)
	own, onCPU := j.index(p)
	for ; len(j.handOvers) > 0 && j.handOvers[0] <= p.end; j.handOvers = j.handOvers[1:] {
		j.dismiss(j.handOvers[0])
	}
	strays := map[stray]time.Duration{}
	var seen []trace.KernelSpan
	from := p.start
	if j.last.number > 0 && p.number == j.last.number+1 {
		from = j.last.end // nothing may run in the time that a late dispatcher skipped
	}
	for _, s := range j.takeUntil(from, p.end) {
		name := s.name.String()
		switch f := s.family; {
		case f != nil:
			name = cmp.Or(f.task, name)
			j.judgeTask(s, own[f], strays)
		case s.ours:
			j.daemonTime += s.end.Sub(s.start)
		default:
			j.intrude(s, overlap(onCPU[s.cpu], s))
		}
		seen = append(seen, trace.KernelSpan{CPU: s.cpu, Name: name, PID: int(s.process), Start: time.Duration(s.start), End: time.Duration(s.end)})
	}
	if p.incomplete {
		j.unjudged++
	} else {
		j.periods++
		j.convict(p, strays)
	}
	j.last, j.cpus, j.jobs = p, p.cpus, max(j.jobs, len(p.slices))
	j.forget(p.start)
	return seen
}

// index sorts a period's slices by family and by CPU, and tells each family its task.
func (j *judge) index(p period) (own map[*family][]slice, onCPU map[int][]slice) {
	own, onCPU = map[*family][]slice{}, map[int][]slice{}
	for _, s := range p.slices {
		onCPU[s.cpu] = append(onCPU[s.cpu], s)
		if f := j.roots[s.process]; f != nil {
			f.task, f.firstSlice = s.task, min(f.firstSlice, s.start)
			own[f] = append(own[f], s)
		} else {
			j.unknown++
		}
	}
	return own, onCPU
}

// takeUntil removes what lies before to from the waiting spans, and returns the part after from.
func (j *judge) takeUntil(from, to sys.Instant) []span {
	var taken []span
	later := j.waiting[:0]
	for _, s := range j.waiting {
		part := s
		if part.start, part.end = max(s.start, from), min(s.end, to); part.start < part.end {
			taken = append(taken, part)
		}
		if s.end > to {
			later = append(later, s)
		}
	}
	clear(j.waiting[len(later):])
	j.waiting = later
	return taken
}

func (j *judge) judgeTask(s span, own []slice, strays map[stray]time.Duration) {
	whole := s.end.Sub(s.start)
	s.start, s.end = max(s.start, s.family.firstSlice), min(s.end, s.family.retired)
	if s.start >= s.end {
		j.unscheduled += whole
		return
	}
	j.unscheduled += whole - s.end.Sub(s.start)
	at := s.start
	add := func(kind Offence, slice int, until sys.Instant) {
		if until = min(until, s.end); until > at {
			if kind == none {
				j.inSlices += until.Sub(at)
			} else {
				strays[stray{s.family, slice, s.cpu, kind}] += until.Sub(at)
			}
			at = until
		}
	}
	for i, slice := range own {
		add(OutsideSlice, i, slice.start)
		if slice.cpu == s.cpu {
			add(none, i+1, slice.end)
		} else {
			add(WrongCPU, i+1, slice.end)
		}
	}
	add(OutsideSlice, len(own), s.end)
}

func overlap(slices []slice, with span) (sum time.Duration) {
	for _, s := range slices {
		sum += s.overlap(with)
	}
	return sum
}
