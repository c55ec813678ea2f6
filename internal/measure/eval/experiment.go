package eval

import (
	"fmt"
	"strconv"

	"mcrt/internal/spec/gen"
)

// experiment varies one parameter of the base system.
type experiment struct {
	name   string
	label  string
	values []float64
	set    func(p *gen.Params, value float64)
	ours   bool // the paper has no such experiment, so it stays out of the averages
}

// loadSteps divides the load from 0.05 to 1.
const loadSteps = 20

const (
	overLoad   = "load"
	overFaults = "faults"
	namedGroup = "named" // stands for the experiment of a system that has a name
)

var experiments = []experiment{
	{name: overLoad, label: "load U/c", values: loads(), set: func(p *gen.Params, v float64) { p.Load = v }},
	{name: "cores", label: "cores", values: []float64{2, 4, 8, 16}, set: func(p *gen.Params, v float64) { p.Cores = int(v) }},
	{name: "tasks", label: "tasks", values: []float64{30, 40, 50, 100}, set: func(p *gen.Params, v float64) { p.Tasks = int(v) }},
	{name: "edges", label: "chance of an edge", values: []float64{0.01, 0.05, 0.1, 0.2}, set: func(p *gen.Params, v float64) { p.Edges = v }},
	{name: overFaults, label: "faults tolerated, k", values: []float64{0, 1, 2, 3}, set: func(p *gen.Params, v float64) { p.Faults = int(v) }, ours: true},
	{name: "cap", label: "TDP / chip's maximum", values: []float64{0.55, 0.65, 0.75, 0.85}, set: func(p *gen.Params, v float64) { p.Cap = v }, ours: true},
}

func loads() []float64 {
	all := make([]float64, loadSteps)
	for i := range all {
		all[i] = float64(i+1) / loadSteps
	}
	return all
}

// params describes the i'th of count systems at one point. Where the load is not the subject, the
// systems spread evenly over its range, and have the same seeds at every point.
func (e experiment) params(seed uint64, point, i, count int) gen.Params {
	p := gen.Defaults()
	p.Tasks, p.Cores = 50, 8
	p.Load = loads()[(2*i+1)*loadSteps/(2*count)]
	e.set(&p, e.values[point])
	family := e.name
	if e.name == overLoad {
		family += strconv.Itoa(point)
	}
	p.Seed = hash(fmt.Sprint(seed, family, " ", i))
	return p
}

// cruiseLike has the statistics that the paper gives of its cruise controller, whose graph it does
// not print: 32 tasks, 34 % LC, 7 % of all pairs joined, 3 cores, k = 2. The load is an assumption.
func cruiseLike() gen.Params {
	p := gen.Defaults()
	p.Tasks, p.Cores, p.Faults, p.LowShare, p.Load = 32, 3, 2, 0.34, 0.6
	p.Edges = 0.07 / (1 - 0.34*0.66) // no edge is drawn from an LC to an HC task
	p.Seed = 2                       // the first that gives 35 edges, which is 7 %
	return p
}
