package profile

import (
	"fmt"
	"slices"
	"time"

	"mcrt/internal/measure/bench"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

const caveat = "A measured maximum is no proof: other inputs, or tasks on the other cores, can make a task slower or hungrier than it was here."

// Report is the result of `mcrt profile`.
type Report struct {
	Hardware bench.Hardware `json:"hardware"`
	bench.Place
	Runs        int            `json:"runs"`
	Margins     Margins        `json:"margins"`
	Overhead    treefmt.Micros `json:"overhead_us"`
	ModeSwitch  treefmt.Micros `json:"mode_switch_us"`
	DelayMargin int            `json:"overhead_margin_percent"` // over p99, as bench has it
	Power       Power          `json:"power"`
	Tasks       []Task         `json:"tasks"`
	Notes       []string       `json:"notes"`
	Caveat      string         `json:"caveat"`
}

// Power is the system's part of the power proposal, or why there is none.
type Power struct {
	Base   treefmt.Milliwatts `json:"base_power_mw,omitempty"`
	Idle   treefmt.Milliwatts `json:"idle_mw,omitempty"`
	Window treefmt.Micros     `json:"window_us,omitempty"`
	Error  string             `json:"error,omitempty"`
}

// Task is what was measured of one task, and what is proposed for it.
type Task struct {
	Name    string `json:"name"`
	CPU     int    `json:"cpu"`
	StandIn bool   `json:"stand_in,omitempty"` // the built-in load ran, so the spec's figures are kept
	Passed  int    `json:"passed"`
	Faults  int    `json:"faults"`

	Median  treefmt.Micros `json:"p50_us,omitempty"`
	Max     treefmt.Micros `json:"max_us,omitempty"`
	Present treefmt.Micros `json:"present_wcet_us"`

	WCET     treefmt.Micros `json:"wcet_us,omitempty"`
	WCETHigh treefmt.Micros `json:"wcet_high_us,omitempty"`
	Error    string         `json:"error,omitempty"` // why no budget is proposed

	Rise       treefmt.Milliwatts `json:"rise_mw,omitempty"`
	Power      treefmt.Milliwatts `json:"power_mw,omitempty"`
	PowerError string             `json:"power_error,omitempty"`
}

func proposeBudgets(task *treefmt.Task, seen *record, margins Margins) Task {
	t := Task{
		Name: task.Name, CPU: seen.cpu, StandIn: task.Program == treefmt.BuiltinLoad,
		Passed: len(seen.times), Faults: seen.faults, Present: task.WCET,
	}
	switch {
	case seen.hung > 0:
		t.Error = fmt.Sprintf("an attempt did not end within %v; if it is only slow, raise --timeout", seen.hung)
	case t.Passed == 0 && t.Faults > 0:
		t.Error = "every attempt faulted; the log above has its output"
	case t.Passed == 0:
		t.Error = "it never ran, since a predecessor never passed"
	}
	if t.Error != "" {
		return t
	}
	slices.Sort(seen.times)
	t.Median, t.Max = micros(seen.times[(t.Passed-1)/2]), micros(seen.times[t.Passed-1])
	budget := func(percent int) treefmt.Micros { return bench.RoundUp(float64(t.Max) * float64(100+percent) / 100) }
	t.WCET, t.WCETHigh = budget(margins.WCET), budget(max(margins.WCET, margins.WCETHigh))
	if t.StandIn {
		t.WCET, t.WCETHigh = task.WCET, task.WCETHigh
	} else if task.Promoted { // its one budget has to hold as an HC task's
		t.WCET = t.WCETHigh
	}
	if !task.Critical || task.Promoted {
		t.WCETHigh = 0
	}
	return t
}

func micros(d time.Duration) treefmt.Micros {
	return treefmt.Micros(min((d+time.Microsecond-1)/time.Microsecond, time.Duration(treefmt.MaxPeriod)))
}

// Complete reports whether every task has a budget.
func (r *Report) Complete() bool {
	return !slices.ContainsFunc(r.Tasks, func(t Task) bool { return t.Error != "" })
}

// Apply returns the profiled system with the proposals in place of its figures.
func (r *Report) Apply(profiled *treefmt.System) (*treefmt.System, spec.Comments, error) {
	system := *profiled
	system.Tasks = slices.Clone(system.Tasks)
	system.Overhead, system.ModeSwitch = r.Overhead, r.ModeSwitch
	if r.Power.Error == "" {
		system.BasePower = r.Power.Base
	}
	comments := spec.Comments{
		Header: []string{fmt.Sprintf("Profiled in %d runs on %v; %v.", r.Runs, r.Hardware, r.Place), r.marginText(), caveat},
		Tasks:  map[treefmt.TaskID]string{},
	}
	for id, t := range r.Tasks {
		task, comment := &system.Tasks[id], "not measured: "+t.Error
		if t.Error == "" {
			task.WCET, task.WCETHigh, comment = t.WCET, t.WCETHigh, "longest attempt "+t.Max.String()
		}
		switch {
		case t.StandIn:
			comment = "kept: it has no program"
		case t.Power > 0:
			task.Power = t.Power
		default:
			comment += "; power not measured"
		}
		comments.Tasks[treefmt.TaskID(id)] = comment
	}
	return &system, comments, spec.Build(&system)
}
