package inspect

import (
	"sort"

	"mcrt/internal/proof/explore"
	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

// allowance is the events that a scenario may still have.
type allowance struct {
	faults  int
	overrun bool // any number: until a rejoin, only the first switches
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
	ahead  [][]uint16
	filled []int // by table, the first check for which it is known
}

func newBounds(g *explore.Graph) *bounds {
	b := &bounds{
		Graph: g, low: len(lowJobs(g.System)), drop: dropLoss(g.Tree), losses: edgeLosses(g), ahead: make([][]uint16, len(g.Tables)), filled: make([]int, len(g.Tables)),
	}
	b.fill(treefmt.RootTable, 0)
	return b
}

// width is the number of allowances that a table can be in.
func (b *bounds) width(id treefmt.TableID) int { return 2 * (b.Tables[id].Faults + 1) }

// left is the allowance after an event.
func (b *bounds) left(a allowance, kind scenario.Kind) allowance {
	if kind == scenario.Overrun && b.Tree.Rejoins() {
		return a
	}
	return a.less(kind)
}

// fill works backwards, and only as far as it is asked to: through a rejoin, the root's bounds depend on its own later ones.
func (b *bounds) fill(id treefmt.TableID, first int) {
	table, width := &b.Tables[id], b.width(id)
	if b.ahead[id] == nil {
		b.ahead[id], b.filled[id] = make([]uint16, (len(table.Checks)+1)*width), len(table.Checks)
		if table.Rejoin != 0 {
			copy(b.ahead[id][len(table.Checks)*width:], b.entering(treefmt.RootTable, table.Rejoin+1))
		}
	}
	for ; b.filled[id] > first; b.filled[id]-- {
		check := b.filled[id] - 1
		own := b.ahead[id][check*width:][:width]
		copy(own, b.ahead[id][(check+1)*width:])
		for _, kind := range scenario.Kinds {
			e, needed := b.EdgeAt(id, check, kind)
			if !needed {
				continue
			}
			next := b.entering(e.To, e.At)
			for i := range own {
				if a := allowanceAt(i); a.has(kind) {
					own[i] = max(own[i], uint16(min(b.loss(id, check, kind)+int(next[b.left(a, kind).index()]), b.low)))
				}
			}
		}
	}
}

func (b *bounds) loss(id treefmt.TableID, check int, kind scenario.Kind) int {
	if b.losses[id] == nil {
		return 0
	}
	return int(b.losses[id][check][kind])
}

// entering gives the bounds, by allowance, for a table from an instant on.
func (b *bounds) entering(id treefmt.TableID, at treefmt.Micros) []uint16 {
	first := firstCheck(&b.Tables[id], at)
	b.fill(id, first)
	return b.ahead[id][first*b.width(id):][:b.width(id)]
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
		return b.loss(id, check, kind) + b.from(c.Overrun, c.At, b.left(a, kind))
	}
	if job := b.Tree.Job(c.Job); job.NoRetry() && !job.Critical() {
		return b.drop + b.from(id, c.At, a.less(kind))
	}
	return b.loss(id, check, kind) + b.from(c.Fault, c.At, a.less(kind))
}
