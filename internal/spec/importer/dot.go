package importer

import (
	"maps"
	"slices"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

const dotUnit treefmt.Micros = 1000

// dotTaskKeys are the keys of a spec's task that a node may have.
var dotTaskKeys = []string{"criticality", "wcet", "wcet_high", "power", "period", "release", "deadline", "core"}

func meansSomething(key string) bool {
	return key == "style" || key == "dir" || key == "label" || slices.Contains(dotTaskKeys, key) || slices.Contains(SettingKeys, key)
}

func readDOT(g *graph, text []byte) error {
	d, err := parseDOT(text, g.ignoreAttribute)
	if err != nil {
		return err
	}
	if len(d.name) > 1 { // G is only a placeholder
		g.System.Name = allowedName(d.name)
	}
	for _, key := range slices.Sorted(maps.Keys(d.attributes)) {
		if value := d.attributes[key]; !slices.Contains(SettingKeys, key) {
			g.ignoreAttribute("the graph's " + key)
		} else if err := g.set(key, value.text, g.dotDuration, g.power); err != nil {
			return at(value.line, key, err)
		}
	}
	in := newScope("")
	for _, node := range d.nodes {
		if node.invisible() {
			g.assume("invisible nodes and their edges are layout, not tasks", node.name)
		} else if err := g.readNode(in, node); err != nil {
			return err
		}
	}
	for _, edge := range d.edges {
		if err := g.readEdge(in, edge); err != nil {
			return err
		}
	}
	return nil
}

func (g *graph) ignoreAttribute(key string) { g.lose("attributes that are no keys of a spec", key) }

func (g *graph) dotDuration(text string, way rounding) (treefmt.Micros, error) {
	return g.duration(text, dotUnit, way)
}

func (n *dotNode) invisible() bool { return strings.Contains(n.attributes.keyword("style"), "invis") }

func (g *graph) readNode(in *scope, node *dotNode) error {
	task, origin, err := g.addTask(in, node.name, node.line)
	if err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(node.attributes)) {
		switch value := node.attributes[key]; {
		case key == "style", value.text == "": // Graphviz writes "" for a value that is not set
		case key == "label":
			if value.text != node.name && value.text != `\N` {
				g.remarks[in.ids[node.name]] = printable(value.text[:min(len(value.text), 100)])
			}
		case !slices.Contains(dotTaskKeys, key):
			g.ignoreAttribute("a node's " + key)
		default:
			if err := g.setTaskKey(task, origin, key, value.text); err != nil {
				return at(value.line, key, err)
			}
		}
	}
	return nil
}

func (g *graph) setTaskKey(task *treefmt.Task, origin *origin, key, text string) (err error) {
	aboveZero := func(way rounding) (treefmt.Micros, error) {
		length, err := g.dotDuration(text, way)
		if err == nil && length == 0 {
			err = mistake(0, "raise it, or remove the attribute", "it must be above zero")
		}
		return length, err
	}
	switch key {
	case "criticality":
		origin.hasCriticality = true
		task.Critical, err = isHigh(text)
	case "wcet":
		task.WCET, err = aboveZero(up)
	case "wcet_high":
		origin.hasWCETHigh = true
		task.WCETHigh, err = aboveZero(up)
	case "power":
		origin.hasPower = true
		task.Power, err = g.power(text, up)
	case "period":
		task.Period, err = aboveZero(down)
	case "release":
		task.Release, err = g.dotDuration(text, up)
	case "deadline":
		task.Deadline, err = aboveZero(down)
	case "core":
		task.Core, err = wholeNumber(text)
	}
	return err
}

func isHigh(text string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(text)) {
	case "high", "hi", "hc":
		return true, nil
	case "low", "lo", "lc":
		return false, nil
	}
	return false, mistake(0, "write high or low", "unknown value %s", textfile.Quote(text))
}

func (g *graph) readEdge(in *scope, edge dotEdge) error {
	from, to := edge.from, edge.to
	switch {
	case from.invisible() || to.invisible():
		return nil
	case strings.Contains(edge.style, "invis"):
		g.assume("invisible edges are layout, not precedence")
		return nil
	case edge.dir == "back":
		g.assume("an edge with dir=back runs the way that its arrow is drawn")
		from, to = to, from
	case edge.dir == "both" || edge.dir == "none":
		g.assume("an edge with dir=both or dir=none runs the way that it is written")
	}
	return g.addEdge(in, from.name, to.name, edge.line)
}
