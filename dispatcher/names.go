package dispatcher

import "mcrt/treefmt"

// names keeps apart the jobs that use one name. Every table has them in the root's order, so no HC job is
// overtaken. An LC job can be, once a table has given it up, and must then not run in a later table that has room for it.
type names struct {
	users  [][]treefmt.JobID // by name, in that order
	uses   [][]use           // by job; nil if no task uses a name
	passed []int             // by name, the users that a later one has overtaken
}

// use is a job's place among the users of a name.
type use struct{ name, place int }

func newNames(tree *treefmt.Tree) names {
	_, users := tree.System.Users()
	if len(users) == 0 {
		return names{}
	}
	n := names{users: make([][]treefmt.JobID, len(users)), uses: make([][]use, len(tree.System.Jobs)), passed: make([]int, len(users))}
	for name, jobs := range users {
		for _, job := range jobs {
			n.uses[job] = append(n.uses[job], use{name: name})
		}
	}
	for _, check := range tree.Table(treefmt.RootTable).Checks {
		for i := range n.uses[check.Job] {
			u := &n.uses[check.Job][i]
			u.place, n.users[u.name] = len(n.users[u.name]), append(n.users[u.name], check.Job)
		}
	}
	return n
}

// claimNames drops the LC jobs that the running ones have overtaken.
func (m *Machine) claimNames() {
	n := &m.names
	for _, slot := range m.cores {
		if slot.Job == treefmt.NoJob {
			continue
		}
		for _, u := range n.uses[slot.Job] {
			for passed := &n.passed[u.name]; *passed < u.place; *passed++ {
				m.Drop(n.users[u.name][*passed])
			}
		}
	}
}
