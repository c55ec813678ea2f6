package importer

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

const mergedLevels = "criticality levels above the second; all levels but the lowest are merged into HC, with the largest of their budgets"

func readMCDAG(g *graph, text []byte) error {
	document, err := parseXML(text)
	if err != nil {
		return err
	}
	if len(document.children) != 1 || document.children[0].name != "mcsystem" {
		return mistake(1, "import reads MC-DAG's XML only", "the document is not one <mcsystem> element")
	}
	var names []string
	err = g.readElement(document.children[0], func(e *element) (err error) {
		switch e.name {
		case "mcdag":
			names = append(names, e.takeAttribute("name"))
			return g.readDAG(e, newScope(names[len(names)-1]))
		case "cores":
			err = at(e.line, "cores", g.setFromFile("cores", e.takeAttribute("number")))
		case "levels": // each actor's budgets show them
			if levels, _ := wholeNumber(e.takeAttribute("number")); levels > 2 {
				g.lose(mergedLevels)
			}
		case "schedulers":
			g.lose("the choice of schedulers, since mcrt plans with its own")
			return nil
		default:
			return g.loseElement(e)
		}
		g.loseRest(e)
		return err
	})
	if len(names) == 1 && names[0] != "" {
		g.System.Name = allowedName(names[0])
	}
	return err
}

// readElement passes each child to read, and names the attributes and the text that nothing has taken.
func (g *graph) readElement(e *element, read func(child *element) error) error {
	for _, child := range e.children {
		if err := read(child); err != nil {
			return err
		}
	}
	for _, a := range e.attributes {
		if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" {
			g.loseKey("unknown attributes", "<"+e.name+" "+strings.ToLower(a.Name.Local)+">")
		}
	}
	if len(bytes.TrimSpace(e.text)) > 0 {
		g.loseKey("text in elements that take none", "<"+e.name+">")
	}
	return nil
}

// loseRest names what is left of an element that should have no children.
func (g *graph) loseRest(e *element) { _ = g.readElement(e, g.loseElement) }

func (g *graph) loseElement(e *element) error {
	g.loseKey("unknown elements", "<"+e.name+">")
	return nil
}

func (g *graph) readDAG(dag *element, in *scope) error {
	deadline, err := g.span(dag.takeAttribute("deadline"))
	if err != nil {
		return at(dag.line, "deadline", err)
	}
	g.assume("a graph's deadline is also its period")
	first := len(g.origins)
	var ports []*element // read last, since they may stand before their actors
	keepPort := func(e *element) error {
		if e.name != "port" {
			return g.loseElement(e)
		}
		ports = append(ports, e)
		return nil
	}
	err = g.readElement(dag, func(e *element) error {
		switch e.name {
		case "actor":
			return g.readActor(in, e, e.takeAttribute("name"))
		case "ftm":
			return g.readMechanism(in, e)
		case "ports":
			return g.readElement(e, keepPort)
		}
		return keepPort(e)
	})
	if err != nil {
		return err
	}
	for i := first; i < len(g.origins); i++ {
		g.System.Tasks[i].Period, g.System.Tasks[i].Deadline = deadline, deadline
	}
	return g.readPorts(in, ports)
}

func (g *graph) readMechanism(in *scope, ftm *element) error {
	switch name, kind := ftm.takeAttribute("name"), strings.ToLower(ftm.takeAttribute("type")); {
	case strings.Contains(kind, "voter"):
		g.lose("voting over replicas; each voter is an ordinary task", name)
		ftm.children = slices.DeleteFunc(ftm.children, func(e *element) bool { return e.name == "vtask" || e.name == "replicas" })
		return g.readActor(in, ftm, name)
	case kind == "mkfirm":
		g.lose("(m,k)-firm constraints (mkfirm)", name)
	default:
		g.lose("fault-tolerance mechanisms", name+" ("+kind+")")
	}
	return nil
}

func (g *graph) readPorts(in *scope, ports []*element) error {
	for _, port := range ports {
		port.takeAttribute("name") // nothing refers to it
		from, to := port.takeAttribute("srcActor"), port.takeAttribute("dstActor")
		if from == "" || to == "" {
			return mistake(port.line, "give both", "a port lacks srcActor or dstActor")
		}
		if err := g.addEdge(in, from, to, port.line); err != nil {
			return err
		}
		g.loseRest(port)
	}
	return nil
}

func (g *graph) readActor(in *scope, actor *element, name string) error {
	id, err := g.addTask(in, name, actor.line)
	if err != nil {
		return err
	}
	task, origin := &g.System.Tasks[id], &g.origins[id]
	budgets := map[int]treefmt.Micros{}
	if err := g.readElement(actor, func(e *element) error { return g.readBudget(task, e, budgets) }); err != nil {
		return err
	}
	if task.WCET = budgets[0]; task.WCET == 0 {
		return mistake(actor.line, `give <clo>, or <wcet number="0">`, "the actor %s has no time at the lowest level", textfile.Quote(name))
	}
	if slices.Max(slices.Collect(maps.Keys(budgets))) > 1 {
		g.lose(mergedLevels)
	}
	delete(budgets, 0)
	for _, budget := range budgets {
		task.WCETHigh = max(task.WCETHigh, budget)
	}
	task.Critical = task.WCETHigh > 0
	origin.hasCriticality, origin.hasWCETHigh = true, task.Critical
	return nil
}

// readBudget reads an actor's time at one level, in either dialect.
func (g *graph) readBudget(task *treefmt.Task, e *element, budgets map[int]treefmt.Micros) (err error) {
	var level int
	switch e.name {
	case "clo":
	case "chi":
		level = 1
	case "wcet":
		if level, err = wholeNumber(e.takeAttribute("number")); err != nil {
			return at(e.line, "wcet number", err)
		}
	case "fprob":
		g.lose("failure probabilities (fprob), since mcrt tolerates k faults whatever their odds")
		return nil
	default:
		return g.loseElement(e)
	}
	if _, repeated := budgets[level]; repeated {
		return mistake(e.line, "remove one of them", "the time at level %d is given twice", level)
	}
	if level == 0 {
		budgets[level], err = g.budget(task, e.takeText())
	} else { // where zero means that it does not run
		budgets[level], err = g.duration(e.takeText(), up)
	}
	g.loseRest(e)
	return at(e.line, e.name, err)
}
