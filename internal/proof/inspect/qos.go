package inspect

import (
	"cmp"
	"slices"

	"mcrt/dispatcher"
	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// QoS is the worst case over all scenarios with up to so many faults, and with any HC overruns or none.
type QoS struct {
	Faults  int  `json:"faults"`
	Overrun bool `json:"overrun"`
	// No such scenario gives a lower QoS, or loses more LC jobs. Unless Exact, these are bounds.
	QoS   float64 `json:"qos"`
	Lost  int     `json:"lc_lost"`
	Exact bool    `json:"exact"`
	// Scenario is the worst that was found. Its QoS is the one above if that is exact.
	Scenario    string  `json:"scenario"`
	ScenarioQoS float64 `json:"scenario_qos"`
	// Expected is, with slack, the mean over random scenarios with all those faults and attempts as long as their budgets. It is no promise.
	Expected *float64 `json:"expected_qos,omitempty"`
}

// worst brackets the most LC jobs that an allowance can cost.
type worst struct {
	found, bound int
	scenario     scenario.Scenario // that loses found
}

// worstQoS searches each allowance in turn. Each starts from the worst of the smaller ones, and
// gets its share of the effort that they left.
func worstQoS(g *explore.Graph, allowed effort) []QoS {
	s := &lossSearch{bounds: newBounds(g), lowJobs: lowJobs(g.System)}
	all := make([]worst, 2*(g.System.Faults+1))
	for i := range all {
		a := allowanceAt(i)
		s.worst = worst{}
		for _, kind := range scenario.Kinds {
			if a.has(kind) && all[a.less(kind).index()].found > s.found {
				s.worst = all[a.less(kind).index()]
			}
		}
		s.effort = allowed / effort(len(all)-i)
		allowed -= s.effort
		s.bound = max(s.search(0, a), s.found)
		all[i], allowed = s.worst, allowed+s.effort
	}
	if g.System.Slack == treefmt.NoSlack {
		return s.report(all)
	}
	s.withGuests(all)
	means, rows := s.sample(all), s.report(all)
	for i, lost := range means {
		rows[i].Expected = new(1 - lost/float64(max(s.low, 1)))
	}
	return rows
}

func (s *lossSearch) report(all []worst) []QoS {
	share := func(lost int) float64 { return float64(max(s.low, 1)-lost) / float64(max(s.low, 1)) }
	rows := make([]QoS, len(all))
	for i, w := range slices.Backward(all) {
		a := allowanceAt(i)
		rows[i] = QoS{a.faults, a.overrun, share(w.bound), w.bound, w.bound == w.found, w.scenario.Format(s.System), share(w.found), nil}
		for _, kind := range scenario.Kinds {
			if a.has(kind) {
				smaller := &all[a.less(kind).index()]
				smaller.bound = min(smaller.bound, w.bound)
			}
		}
	}
	return rows
}

// lossSearch is a branch-and-bound search through the machine for the scenario that loses most.
type lossSearch struct {
	*bounds
	worst
	effort
	lowJobs  []treefmt.JobID
	runs     runs
	branches [][]branch // by depth
}

// branch is the scenarios whose next event is this one.
type branch struct {
	job   treefmt.JobID
	kind  scenario.Kind
	gain  int // bounds what they lose beyond the scenario so far
	limit int // the LC jobs that have not passed by then
}

// search goes through the scenarios that extend the run at a depth. It returns a bound on the loss
// of those that it had no effort left for.
func (s *lossSearch) search(depth int, a allowance) (open int) {
	if s.runs.reach(s.Graph, depth+1, &s.effort); depth == len(s.branches) {
		s.branches = append(s.branches, nil)
	}
	lost := s.finishQuietly(depth, a)
	bound := func(b branch) int { return min(lost+b.gain, b.limit) }
	branches := slices.DeleteFunc(s.branches[depth], func(b branch) bool { return bound(b) <= s.found })
	slices.SortStableFunc(branches, func(x, y branch) int { return cmp.Compare(bound(y), bound(x)) })
	for _, b := range branches {
		if bound(b) <= s.found {
			break
		}
		if s.effort <= 0 {
			return max(open, bound(b))
		}
		run := s.runs[depth+1]
		run.CopyFrom(s.runs[depth])
		for run.Next() && run.Due != b.job {
			run.Pass()
		}
		run.Inject(b.kind)
		s.pay(s.System, run)
		open = max(open, min(s.search(depth+1, s.left(a, b.kind)), bound(b)))
	}
	return open
}

// finishQuietly ends the period with no further event, notes the branches on the way, and returns the loss.
func (s *lossSearch) finishQuietly(depth int, a allowance) int {
	run := s.runs[depth+1]
	run.CopyFrom(s.runs[depth])
	id, branches, lost := run.Table(), s.branches[depth][:0], s.unfinished(run)
	for check := firstCheck(&s.Tables[id], run.Now()); run.Next(); run.Pass() {
		if run.Rejoins() > s.runs[depth].Rejoins() && id != treefmt.RootTable {
			id, check = treefmt.RootTable, firstCheck(&s.Tables[treefmt.RootTable], run.Now())
		}
		for s.Tables[id].Checks[check].Job != run.Due {
			check++
		}
		for _, kind := range scenario.Kinds {
			if a.has(kind) && run.Can(kind) {
				branches = append(branches, branch{run.Due, kind, s.through(id, check, kind, a), lost})
			}
		}
		if !s.Tree.Job(run.Due).Critical() {
			lost--
		}
	}
	const perBranch = 24
	s.pay(s.System, run)
	s.effort -= effort(len(s.lowJobs)/2 + perBranch*len(branches))
	if s.branches[depth] = branches; lost > s.found {
		s.found, s.scenario = lost, run.Scenario()
	}
	return lost
}

func (s *lossSearch) unfinished(run *explore.Run) (n int) {
	for _, job := range s.lowJobs {
		if run.Status(job) != dispatcher.Done {
			n++
		}
	}
	return n
}
