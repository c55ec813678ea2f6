package importer

import (
	"maps"
	"slices"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// MC-DAG counts in whole slots, and its graphs are some tens of them long.
const mcdagUnit treefmt.Micros = 10_000

func readMCDAG(g *graph, text []byte) error {
	document, err := parseXML(text)
	if err != nil {
		return err
	}
	if len(document.children) != 1 || document.children[0].name != "mcsystem" {
		return mistake(1, "import reads MC-DAG's XML only", "the document is not one <mcsystem> element")
	}
	var names []string
	for _, e := range document.children[0].children {
		switch e.name {
		case "mcdag":
			names = append(names, e.attribute("name"))
			err = g.readDAG(e)
		case "cores":
			g.System.Cores, err = wholeNumber(e.attribute("number"))
			g.settings["cores"], err = true, at(e.line, "cores", err)
		case "levels": // each actor's budgets show them
		case "schedulers":
			g.lose("the choice of schedulers, since mcrt plans with its own")
		default:
			g.loseElement(e)
		}
		if err != nil {
			return err
		}
	}
	if len(names) == 1 && names[0] != "" {
		g.System.Name = allowedName(names[0])
	}
	return nil
}

func (g *graph) loseElement(e *element) { g.lose("unknown elements", "<"+e.name+">") }

func (g *graph) readDAG(dag *element) error {
	period, err := g.duration(dag.attribute("deadline"), mcdagUnit, down)
	if err != nil {
		return at(dag.line, "deadline", err)
	}
	if period == 0 {
		return mistake(dag.line, "give the graph's period there", "deadline must be above zero")
	}
	g.assume("a graph's deadline is also its period")
	in := newScope(dag.attribute("name"))
	var ports []*element
	for _, e := range dag.children {
		switch kind := strings.ToLower(e.attribute("type")); {
		case e.name == "actor":
			err = g.readActor(in, e, period)
		case e.name == "ftm" && strings.Contains(kind, "voter"):
			g.lose("voting over replicas; each voter is an ordinary task", e.attribute("name"))
			err = g.readActor(in, e, period)
		case e.name == "ftm" && kind == "mkfirm":
			g.lose("(m,k)-firm constraints (mkfirm)", e.attribute("name"))
		case e.name == "ftm":
			g.lose("fault-tolerance mechanisms", e.attribute("name")+" ("+kind+")")
		case e.name == "ports":
			ports = append(ports, e.children...)
		case e.name == "port":
			ports = append(ports, e)
		default:
			g.loseElement(e)
		}
		if err != nil {
			return err
		}
	}
	return g.readPorts(in, ports)
}

func (g *graph) readPorts(in *scope, ports []*element) error {
	for _, port := range ports {
		if port.name != "port" {
			g.loseElement(port)
			continue
		}
		from, to := port.attribute("srcActor"), port.attribute("dstActor")
		if from == "" || to == "" {
			return mistake(port.line, "give both", "a port lacks srcActor or dstActor")
		}
		if err := g.addEdge(in, from, to, port.line); err != nil {
			return err
		}
	}
	return nil
}

func (g *graph) readActor(in *scope, actor *element, period treefmt.Micros) error {
	task, origin, err := g.addTask(in, actor.attribute("name"), actor.line)
	if err != nil {
		return err
	}
	budgets, err := g.readBudgets(actor)
	if err != nil {
		return err
	}
	if budgets[0] == 0 {
		return mistake(actor.line, `give <clo>, or <wcet number="0">, above zero`, "the actor %s has no time at the lowest level", textfile.Quote(origin.name))
	}
	if slices.Max(slices.Collect(maps.Keys(budgets))) > 1 {
		g.lose("criticality levels above the second; all levels but the lowest are merged into HC, with the largest of their budgets")
	}
	task.Period, task.WCET = period, budgets[0]
	delete(budgets, 0)
	for _, budget := range budgets {
		task.WCETHigh = max(task.WCETHigh, budget)
	}
	task.Critical = task.WCETHigh > 0
	origin.hasCriticality, origin.hasWCETHigh = true, task.Critical
	return nil
}

// readBudgets gives an actor's time at each level, from either dialect.
func (g *graph) readBudgets(actor *element) (map[int]treefmt.Micros, error) {
	budgets := map[int]treefmt.Micros{}
	for _, e := range actor.children {
		var level int
		var err error
		switch e.name {
		case "clo":
		case "chi":
			level = 1
		case "wcet":
			if level, err = wholeNumber(e.attribute("number")); err != nil {
				return nil, at(e.line, "wcet number", err)
			}
		case "fprob":
			g.lose("failure probabilities (fprob), since mcrt tolerates k faults whatever their odds")
			continue
		case "vtask", "replicas": // a voter's, which is named as lost
			continue
		default:
			g.loseElement(e)
			continue
		}
		if _, repeated := budgets[level]; repeated {
			return nil, mistake(e.line, "remove one of them", "the time at level %d is given twice", level)
		}
		if budgets[level], err = g.duration(string(e.text), mcdagUnit, up); err != nil {
			return nil, at(e.line, e.name, err)
		}
	}
	return budgets, nil
}
