package importer

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

type tgffReader struct {
	*graph
	unit      treefmt.Micros
	processor *block         // nil if the file has none
	types     map[string]row // of processor
}

func readTGFF(g *graph, text []byte) error {
	blocks, err := parseTGFF(text)
	if err != nil {
		return err
	}
	var graphs, processors []*block
	for _, b := range blocks {
		switch {
		case b.isGraph():
			graphs = append(graphs, b)
		case b.isProcessor():
			processors = append(processors, b)
		case b.label != "HYPERPERIOD": // it follows from the graphs' periods
			g.lose("tables of other things than processors", "@"+b.label)
		}
	}
	r := tgffReader{graph: g, unit: likelyUnit(graphs)}
	if err := r.chooseProcessor(processors); err != nil {
		return err
	}
	for _, b := range graphs {
		if err := r.readGraph(b); err != nil {
			return err
		}
	}
	return nil
}

// likelyUnit is seconds, as in the E3S benchmarks, unless that would make a period longer than a minute.
func likelyUnit(graphs []*block) treefmt.Micros {
	for _, b := range graphs {
		for _, line := range b.rows {
			if line.keyword() == "PERIOD" && len(line.fields) > 1 {
				if period, _ := strconv.ParseFloat(line.fields[1], 64); period > 60 {
					return 1e3
				}
			}
		}
	}
	return 1e6
}

// column finds the first column whose name has the word, leaving out those about preemption and idling.
func (b *block) column(word string) int {
	return slices.IndexFunc(b.columns, func(name string) bool {
		return strings.Contains(name, word) && !strings.Contains(name, "preempt") && !strings.Contains(name, "idle")
	})
}

func (b *block) isProcessor() bool {
	forArcs := slices.ContainsFunc([]string{"COMM", "LINK", "TRANS", "ARC"}, func(start string) bool { return strings.HasPrefix(b.label, start) })
	return b.column("time") >= 0 && !forArcs
}

func (r *tgffReader) chooseProcessor(processors []*block) error {
	chosen := r.options.Processor
	if chosen == 0 && len(processors) == 0 {
		return nil
	}
	if chosen < 0 || chosen >= len(processors) {
		return mistake(0, "they count from 0", "--processor %d: the file has %d processor tables", chosen, len(processors))
	}
	r.processor, r.types = processors[chosen], map[string]row{}
	r.System.Cores, r.settings["cores"] = min(len(processors), treefmt.MaxCores), true
	if _, flagged := r.options.Settings["cores"]; !flagged {
		r.assume(fmt.Sprintf("a core for each processor table, %d in all (--cores)", r.System.Cores))
	}
	if len(processors) > 1 {
		r.lose("the processors' differences; all cores are like this one (--processor)", r.processor.title)
	}
	valid := slices.Index(r.processor.columns, "valid")
	for _, line := range r.processor.rows {
		if len(line.fields) < len(r.processor.columns) {
			return mistake(line.line, "give a value for each column of the heading", "the row has %d values for %d columns", len(line.fields), len(r.processor.columns))
		}
		switch _, seen := r.types[line.fields[0]]; {
		case valid >= 0 && line.fields[valid] == "0":
		case seen:
			r.lose("a task type's versions after the first")
		default:
			r.types[line.fields[0]] = line
		}
	}
	for i, name := range r.processor.columns {
		if i != r.processor.column("time") && i != r.processor.column("power") && !slices.Contains([]string{"type", "version", "valid"}, name) {
			r.lose("columns of the processor table", name)
		}
	}
	return nil
}

func (r *tgffReader) readGraph(b *block) error {
	in := newScope(strings.ToLower(strings.ReplaceAll(b.title[1:], " ", "_")))
	period, err := r.readPeriod(b)
	if err != nil {
		return err
	}
	for _, line := range b.rows {
		if line.keyword() == "TASK" {
			if err := r.readTask(in, line, period); err != nil {
				return err
			}
		}
	}
	for _, line := range b.rows {
		switch line.keyword() {
		case "TASK", "PERIOD":
		case "ARC":
			err = r.readArc(in, line)
		case "HARD_DEADLINE", "SOFT_DEADLINE":
			err = r.readDeadline(in, line)
		default:
			r.lose("statements of a graph", line.keyword())
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *tgffReader) readPeriod(b *block) (treefmt.Micros, error) {
	i := slices.IndexFunc(b.rows, func(line row) bool { return line.keyword() == "PERIOD" })
	if i < 0 {
		r.assume("released once in the system's period, having none of its own", b.title)
		return 0, nil
	}
	values, err := b.rows[i].match("PERIOD time")
	if err != nil {
		return 0, err
	}
	period, err := r.duration(values[0], r.unit, down)
	if err == nil && period == 0 {
		err = mistake(0, "give the graph's period", "it must be above zero")
	}
	return period, at(b.rows[i].line, "PERIOD", err)
}

func (r *tgffReader) readTask(in *scope, line row, period treefmt.Micros) error {
	values, err := line.match("TASK name TYPE number")
	if err != nil {
		return err
	}
	task, origin, err := r.addTask(in, values[0], line.line)
	if err != nil {
		return err
	}
	if extra := line.fields[4:]; len(extra) > 0 {
		r.lose("attributes of tasks", strings.ToLower(extra[0]))
	}
	if task.Period = period; r.processor == nil {
		return nil
	}
	costs, runs := r.types[values[1]]
	if !runs {
		return mistake(line.line, "choose another table with --processor", "%s has no valid row for type %s",
			textfile.Quote(r.processor.title), textfile.Quote(values[1]))
	}
	if task.WCET, err = r.duration(costs.fields[r.processor.column("time")], r.unit, up); err != nil {
		return at(costs.line, "time", err)
	}
	if task.WCET == 0 {
		task.WCET = 1
		r.assume("1us for tasks that take no time", task.Name)
	}
	if column := r.processor.column("power"); column >= 0 {
		origin.hasPower = true
		task.Power, err = r.power(costs.fields[column], up)
	}
	return at(costs.line, "power", err)
}

func (r *tgffReader) readArc(in *scope, line row) error {
	values, err := line.match("ARC name FROM task TO task")
	if err != nil {
		return err
	}
	if len(line.fields) > 6 {
		r.lose("arcs' types, since passing data takes no time of its own")
	}
	return r.addEdge(in, values[1], values[2], line.line)
}

func (r *tgffReader) readDeadline(in *scope, line row) error {
	values, err := line.match(line.keyword() + " name ON task AT time")
	if err != nil {
		return err
	}
	id, err := in.find(values[1], line.line)
	if err != nil {
		return err
	}
	task, origin := &r.System.Tasks[id], &r.origins[id]
	origin.hasCriticality = true
	if line.keyword() == "SOFT_DEADLINE" {
		r.lose("soft deadlines; a task that has no hard one too is LC", task.Name)
		return nil
	}
	task.Critical = true
	r.assume("a task with a hard deadline is HC")
	deadline, err := r.duration(values[2], r.unit, down)
	switch {
	case err != nil:
		return at(line.line, "HARD_DEADLINE", err)
	case deadline == 0:
		return mistake(line.line, "raise it, or remove the line", "a deadline must be above zero")
	case task.Period > 0 && deadline > task.Period:
		r.lose("deadlines after the period's end, which are brought forward to it", task.Name)
	case task.Deadline == 0 || deadline < task.Deadline:
		task.Deadline = deadline
	}
	return nil
}
