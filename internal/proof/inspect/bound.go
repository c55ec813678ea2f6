package inspect

import (
	"slices"
	"sort"

	"mcrt/internal/host/parallel"
	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// allowance is the events that a scenario may still have.
type allowance struct {
	faults  int
	overrun bool // one that switches; later ones change nothing
}

func (a allowance) has(kind scenario.Kind) bool {
	if kind == scenario.Overrun {
		return a.overrun
	}
	return a.faults > 0
}

func (a allowance) less(kind scenario.Kind) allowance {
	if kind == scenario.Overrun {
		return allowance{a.faults, false}
	}
	return allowance{a.faults - 1, a.overrun}
}

// index numbers allowances from 0, in the order of Report.QoS.
func (a allowance) index() int {
	if a.overrun {
		return 2*a.faults + 1
	}
	return 2 * a.faults
}

func allowanceAt(index int) allowance { return allowance{index / 2, index%2 == 1} }

// bounds says how many more LC jobs further events can cost, beyond those that would be lost
// with none. It adds up edge losses along the costliest path, whether or not a period can take
// that path, and may count a job twice. So it is never too low.
type bounds struct {
	*explore.Graph
	low    int // LC jobs
	drop   int // see dropLoss
	losses [][][2]uint16
	// ahead holds, by table, check and allowance, the bound for switches at that check or a later one.
	ahead [][]uint16
}

func newBounds(g *explore.Graph) *bounds {
	b := &bounds{Graph: g, low: len(lowJobs(g.System)), drop: dropLoss(g.Tree), losses: edgeLosses(g), ahead: make([][]uint16, len(g.Tables))}
	for _, layer := range slices.Backward(g.Layers) {
		parallel.For(len(layer), func(_, i int) { b.fill(layer[i]) })
	}
	return b
}

// width is the number of allowances that a table can be in.
func (b *bounds) width(id treefmt.TableID) int { return 2 * (b.Tables[id].Faults + 1) }

func (b *bounds) fill(id treefmt.TableID) {
	width := b.width(id)
	ahead := make([]uint16, (len(b.Tables[id].Checks)+1)*width)
	for e := range b.Edges(id) {
		own, next := ahead[e.Check*width:][:width], b.entering(e.To, e.At)
		for i := range own {
			if a := allowanceAt(i); a.has(e.Kind) {
				own[i] = max(own[i], uint16(min(b.loss(id, e.Check, e.Kind)+int(next[a.less(e.Kind).index()]), b.low)))
			}
		}
	}
	for i := len(ahead) - width - 1; i >= 0; i-- {
		ahead[i] = max(ahead[i], ahead[i+width])
	}
	b.ahead[id] = ahead
}

func (b *bounds) loss(id treefmt.TableID, check int, kind scenario.Kind) int {
	if b.losses[id] == nil {
		return 0
	}
	return int(b.losses[id][check][kind])
}

// entering gives the bounds, by allowance, for a table from an instant on.
func (b *bounds) entering(id treefmt.TableID, at treefmt.Micros) []uint16 {
	return b.ahead[id][firstCheck(&b.Tables[id], at)*b.width(id):][:b.width(id)]
}

func firstCheck(table *treefmt.Table, at treefmt.Micros) int {
	return sort.Search(len(table.Checks), func(i int) bool { return table.Checks[i].At >= at })
}

// from is the bound for a table from an instant on. Any of the faults may drop a job in place of switching.
func (b *bounds) from(id treefmt.TableID, at treefmt.Micros, a allowance) (most int) {
	if a == (allowance{}) {
		return 0
	}
	switches := b.entering(id, at)
	for drops := range a.faults + 1 {
		most = max(most, drops*b.drop+int(switches[allowance{a.faults - drops, a.overrun}.index()]))
	}
	return most
}

// through is the bound for an event at a check, and all that may follow it.
func (b *bounds) through(id treefmt.TableID, check int, kind scenario.Kind, a allowance) int {
	c := b.Tables[id].Checks[check]
	if kind == scenario.Overrun {
		return b.loss(id, check, kind) + b.from(c.Overrun, c.At, a.less(kind))
	}
	if job := b.Tree.Job(c.Job); job.NoRetry() && !job.Critical() {
		return b.drop + b.from(id, c.At, a.less(kind))
	}
	return b.loss(id, check, kind) + b.from(c.Fault, c.At, a.less(kind))
}
