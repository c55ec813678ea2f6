package verify

import (
	"cmp"
	"slices"

	"mcrt/treefmt"
)

// sharing is the order in which the root checks the users of each name. Every table must keep to it. An HC job
// then never begins before those ahead of it have ended, and the machine drops an LC job that has been overtaken.
type sharing struct {
	names []string
	users [][]treefmt.JobID        // by name
	turns map[treefmt.JobID][]turn // nil if no task uses a name
}

// turn is a job's place among the users of a name.
type turn struct{ name, place int }

func newSharing(sys *treefmt.System, rootChecks []treefmt.Micros) (s sharing) {
	s.names, s.users = sys.Users()
	for name, jobs := range s.users {
		if s.turns == nil {
			s.turns = map[treefmt.JobID][]turn{}
		}
		slices.SortStableFunc(jobs, func(a, b treefmt.JobID) int { return cmp.Compare(rootChecks[a], rootChecks[b]) })
		for place, job := range jobs {
			s.turns[job] = append(s.turns[job], turn{name, place})
		}
	}
	return s
}

// checkUses goes through the users that the table lists, in their order.
func (t *tableProver) checkUses() *Breach {
	if t.turns == nil {
		return nil
	}
	var listed []turn
	for _, c := range t.Tables[t.id].Checks {
		listed = append(listed, t.turns[c.Job]...)
	}
	for _, s := range t.Tables[t.id].Slices {
		listed = append(listed, t.turns[s.Job]...)
	}
	slices.SortFunc(listed, func(a, b turn) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.place, b.place)) })
	last := treefmt.NoJob // of those ahead, the one that is checked last
	for i, u := range slices.Compact(listed) {
		users := t.users[u.name]
		if i > 0 && listed[i-1].name != u.name {
			last = treefmt.NoJob
		}
		if u.place > 0 { // if any that the table does not list is left to the root, so is one just before a listed one
			last = t.checkedLater(last, users[u.place-1])
		}
		if job := users[u.place]; t.jobs[job].busyUntil > 0 && last != treefmt.NoJob && t.checkOf(last) > t.jobs[job].start {
			breach := t.breach(RuleUses, t.jobs[job].start, job, "starts before %s, which also uses %s, is checked at %v", t.System.JobName(last), t.names[u.name], t.checkOf(last))
			breach.jobs = append(breach.jobs, last)
			return breach
		}
		last = t.checkedLater(last, users[u.place])
	}
	return nil
}

func (t *tableProver) checkedLater(a, b treefmt.JobID) treefmt.JobID {
	if a == treefmt.NoJob || t.checkOf(b) > t.checkOf(a) {
		return b
	}
	return a
}
