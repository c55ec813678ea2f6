package treefmt

import (
	"cmp"
	"slices"
)

// TableID is a table's position in its file.
type TableID uint32

const (
	// RootTable is the table in which every period starts.
	RootTable TableID = 0
	// NoTable marks a check without an edge. No edge enters the root, so the two cannot be confused.
	NoTable TableID = 0
)

// Table is a schedule for the rest of a period, or until its rejoin, as a planner or a report sees it.
type Table struct {
	Mode   Mode
	Faults int // still allowed
	Slices []Slice
	Checks []Check
	// Rejoin, unless 0, is when the period goes back to the root, after all checks of that instant.
	// A job that has no check here, and has one in the root later than that, gets the root's slices too.
	Rejoin Micros
}

// Slice is an unbroken stretch of a job on one core.
type Slice struct {
	Job        JobID
	Core       int
	Start, End Micros
}

// Check is the instant at which a job's verdict is acted on, and the tables to which that may lead.
type Check struct {
	Job            JobID
	At             Micros
	Fault, Overrun TableID
}

// normalized returns t with its checks ordered by instant and job, and its slices by start and
// core. Slices of one job that touch on one core become one.
func (t Table) normalized() Table {
	t.Checks = slices.Clone(t.Checks)
	slices.SortFunc(t.Checks, func(a, b Check) int { return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Job, b.Job)) })

	byCore := slices.Clone(t.Slices)
	slices.SortFunc(byCore, func(a, b Slice) int { return cmp.Or(cmp.Compare(a.Core, b.Core), cmp.Compare(a.Start, b.Start)) })
	t.Slices = byCore[:0]
	for _, s := range byCore {
		if n := len(t.Slices); n > 0 {
			if last := &t.Slices[n-1]; last.Core == s.Core && last.Job == s.Job && last.End == s.Start {
				last.End = s.End
				continue
			}
		}
		t.Slices = append(t.Slices, s)
	}
	slices.SortFunc(t.Slices, func(a, b Slice) int { return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Core, b.Core)) })
	return t
}

// frames lays a normalized table's instants out as frames, still without edges.
func (t Table) frames() []Frame {
	instants := make([]Micros, 0, 2*len(t.Slices)+len(t.Checks))
	for _, s := range t.Slices {
		instants = append(instants, s.Start, s.End)
	}
	for _, c := range t.Checks {
		instants = append(instants, c.At)
	}
	slices.Sort(instants)

	frames := append(make([]Frame, 0, 1+len(instants)), Frame{Check: NoJob})
	checks := t.Checks
	for _, at := range slices.Compact(instants) {
		for ; len(checks) > 0 && checks[0].At == at; checks = checks[1:] {
			frames = append(frames, Frame{At: at, Check: checks[0].Job})
		}
		if frames[len(frames)-1].At != at {
			frames = append(frames, Frame{At: at, Check: NoJob})
		}
	}
	if t.Rejoin != 0 {
		frames = append(frames, Frame{At: t.Rejoin, Check: NoJob})
	}
	return frames
}

// landing is the index of the frame in which a switch at the given instant lands.
func landing(frames []Frame, at Micros) int {
	next, _ := slices.BinarySearchFunc(frames, at, func(f Frame, at Micros) int {
		if f.At < at || f.At == at && f.Check == NoJob {
			return -1
		}
		return 1
	})
	return next - 1
}

// Size is the number of bytes that t adds to a file for the given number of cores.
func (t Table) Size(cores int) int64 {
	t = t.normalized()
	return int64(tableRecordSize) + tableSize(len(t.frames()), len(t.Slices)+1, cores)
}

func tableSize(frames, grants, cores int) int64 {
	return int64(frames)*int64(stride(cores)) + int64(grants)*int64(grantSize)
}
