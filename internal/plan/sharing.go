package plan

import (
	"cmp"
	"iter"
	"slices"

	"mcrt/internal/replay/timeline"
	"mcrt/treefmt"
)

// The jobs that use one name take it in one order, in every table. So they wait for each other as for
// predecessors, except that none is promoted, and one that is dropped takes no other with it.

// orderings yields m with each order that is worth a try. If no job uses a name, that is m itself.
func (m *model) orderings() iter.Seq[*model] {
	return func(yield func(*model) bool) {
		if !slices.ContainsFunc(m.jobs, func(j job) bool { return len(j.uses) > 0 }) {
			yield(m)
			return
		}
		var tried [][]jobID
		for _, instants := range m.turnInstants() {
			users := m.usersBy(instants)
			if slices.ContainsFunc(tried, func(other []jobID) bool { return slices.Equal(other, users) }) {
				continue
			}
			if tried = append(tried, users); !yield(m.inOrder(users)) {
				return
			}
		}
	}
}

// usersBy lists the jobs that use any name, in the order of an instant of each.
func (m *model) usersBy(instants []timeline.Micros) []jobID {
	users := slices.DeleteFunc(slices.Clone(m.sorted), func(id jobID) bool { return len(m.jobs[id].uses) == 0 })
	slices.SortStableFunc(users, func(a, b jobID) int { return cmp.Compare(instants[a], instants[b]) })
	return users
}

// turnInstants are lists, by job, of instants that grow along every edge: the ends in a schedule
// that is made forwards and in one made backwards, both with the names kept apart, and the middle of each job's time.
func (m *model) turnInstants() [][]timeline.Micros {
	s, latest := newScheduler(m), m.throughSuccessors(m.latestChecks(false))[m.top().index()]
	earliest := m.pathKeys(treefmt.Lo)[m.faults]
	s.holders = slices.Repeat([]jobID{treefmt.NoJob}, len(m.names))
	middle := make([]timeline.Micros, len(m.jobs))
	for id := range m.jobs {
		j := &m.jobs[id]
		s.need[id], s.ready[id], s.due[id], s.key[id] = j.budget[treefmt.Lo], j.release, latest[id], latest[id]
		middle[id] = earliest[id] + latest[id] - j.budget[treefmt.Lo]
	}
	s.forward(byPriority)
	forwards := slices.Clone(s.end)
	copy(s.key, earliest)
	s.backward(byPriority)
	return [][]timeline.Micros{forwards, s.end, middle}
}

// inOrder is m with each user waiting for the last HC user of its names, and for the LC users since then.
func (m *model) inOrder(users []jobID) *model {
	ordered := *m
	ordered.jobs = slices.Clone(m.jobs)
	ahead := make([][]jobID, len(m.names))
	for _, id := range users {
		j := &ordered.jobs[id]
		for _, name := range j.uses {
			for _, other := range ahead[name] {
				if o := &m.jobs[other]; j.critical || o.critical || o.deadline > j.release {
					j.turnsAhead = append(j.turnsAhead, other)
				}
			}
			if j.critical {
				ahead[name] = ahead[name][:0]
			}
			ahead[name] = append(ahead[name], id)
		}
	}
	ordered.complete()
	return &ordered
}

// takeNames reports whether j may run while the scheduler keeps names apart, and gives it its names if so.
func (s *scheduler) takeNames(j jobID) bool {
	uses := s.jobs[j].uses
	if slices.ContainsFunc(uses, func(name int) bool { return s.holders[name] != treefmt.NoJob && s.holders[name] != j }) {
		return false
	}
	s.giveNames(j, j)
	return true
}

func (s *scheduler) giveNames(of, to jobID) {
	for _, name := range s.jobs[of].uses {
		s.holders[name] = to
	}
}
