package treefmt

import (
	"errors"
	"fmt"
)

// checkTables makes sure that the tables fill the file from the given offset on, and that each is well formed.
func (t *Tree) checkTables(offset int64) error {
	for id, r := range t.directory {
		if int64(r.Offset) != offset || r.Frames == 0 || r.Grants == 0 || r.Mode > Hi || int(r.Faults) > t.System.Faults {
			return fmt.Errorf("table %d has an impossible directory entry", id)
		}
		offset += tableSize(int(r.Frames), int(r.Grants), t.System.Cores)
	}
	if offset != int64(len(t.file)) {
		return errors.New("the tables do not fill the file")
	}
	if root := t.directory[RootTable]; root.Mode != Lo || int(root.Faults) != t.System.Faults {
		return errors.New("the root is not a table for a period's start")
	}
	// Edges look at the frames of other tables, so all frames come first.
	for _, check := range []func(TableID) error{t.checkFrames, t.checkEdges} {
		for id := range TableID(len(t.directory)) {
			if err := check(id); err != nil {
				return fmt.Errorf("table %d: %w", id, err)
			}
		}
	}
	return nil
}

func (t *Tree) frame(r tableRecord, index int) *Frame {
	return t.Follow(Edge(r.Offset + uint32(index)*uint32(t.stride)))
}

func (t *Tree) checkFrames(id TableID) error {
	r := t.directory[id]
	for i, g := range view[Grant](t.file, int64(r.Offset)+int64(r.Frames)*int64(t.stride), int(r.Grants)) {
		if idle := g.Job == NoJob; idle != (i == 0) || !idle && (int(g.Job) >= len(t.jobs) || t.jobs[g.Job].Critical() != (g.LastCall == Never)) {
			return fmt.Errorf("grant %d is impossible", i)
		}
	}
	for i := range int(r.Frames) {
		f := t.frame(r, i)
		if int(f.left) != int(r.Frames)-1-i || f.At > t.System.Period || f.Check != NoJob && int(f.Check) >= len(t.jobs) {
			return fmt.Errorf("frame %d is impossible", i)
		}
		if i == 0 && (f.At != 0 || f.Check != NoJob) || i > 0 && !follows(f, t.frame(r, i-1)) {
			return fmt.Errorf("frame %d is out of order", i)
		}
		for core, row := 0, t.Row(f); core < t.System.Cores; core++ {
			cell := row.cell(core)
			tied := i > 0 && t.frame(r, i-1).At == f.At
			if cell >= r.Grants || f.Last() && cell != 0 || tied && cell != t.Row(t.frame(r, i-1)).cell(core) {
				return fmt.Errorf("frame %d has an impossible row", i)
			}
		}
	}
	return nil
}

// follows reports whether f may come straight after previous.
func follows(f, previous *Frame) bool {
	if f.At != previous.At {
		return f.At > previous.At
	}
	if f.Rejoins() {
		return true
	}
	if previous.Check == NoJob {
		return f.At == 0 && f.Check != NoJob
	}
	return f.Check != NoJob && f.Check > previous.Check
}

// checkEdges holds each edge to a table of the right mode with fewer faults left, or of the higher
// mode. So at most k+1 switches come before a rejoin, and the first after that is at a later instant.
func (t *Tree) checkEdges(id TableID) error {
	r := t.directory[id]
	for i := range int(r.Frames) {
		f := t.frame(r, i)
		if f.Rejoins() && (!t.rejoins || id == RootTable || i == 0 || f.At == 0 || !f.Last() || !t.landsInRoot(f)) {
			return fmt.Errorf("the rejoin at %v is out of place, or does not land in a fitting frame", f.At)
		}
		if f.Fault != NoEdge && !f.Rejoins() && !t.lands(f, f.Fault, r.Mode, int(r.Faults)-1) {
			return fmt.Errorf("the fault edge at %v does not land in a fitting frame", f.At)
		}
		if f.Overrun != NoEdge && (r.Mode == Hi || !t.lands(f, f.Overrun, Hi, int(r.Faults))) {
			return fmt.Errorf("the overrun edge at %v does not land in a fitting frame", f.At)
		}
	}
	return nil
}

func (t *Tree) lands(from *Frame, e Edge, mode Mode, faults int) bool {
	r := t.directory[t.tableAt(e)]
	return from.Check != NoJob && r.Mode == mode && int(r.Faults) == faults &&
		t.isLastPassed(r, e, func(f *Frame) bool { return f.At < from.At || f.At == from.At && f.Check == NoJob && !f.Rejoins() })
}

func (t *Tree) landsInRoot(from *Frame) bool {
	return t.isLastPassed(t.directory[RootTable], from.Fault, func(f *Frame) bool { return f.At <= from.At })
}

// isLastPassed reports whether e is a frame of the table, and its last that is over. A rejoin never is.
func (t *Tree) isLastPassed(r tableRecord, e Edge, passed func(*Frame) bool) bool {
	distance := int64(e) - int64(r.Offset)
	if distance < 0 || distance%int64(t.stride) != 0 || distance/int64(t.stride) >= int64(r.Frames) {
		return false
	}
	to := t.Follow(e)
	return passed(to) && !to.Rejoins() && (to.Last() || !passed(t.Next(to)))
}
