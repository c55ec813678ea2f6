package importer

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"mcrt/internal/spec"
	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

const (
	defaultCores                     = 2
	defaultFaults                    = 1
	defaultWCET   treefmt.Micros     = 10_000
	defaultPower  treefmt.Milliwatts = 700 // the middle of what the paper measured on a Cortex-A7
)

// SettingKeys are the keys of Options.Settings.
var SettingKeys = []string{"period", "cores", "faults", "recovery", "mode_switch", "overhead", "tdp", "base_power"}

// FlagOf is the flag that gives a setting.
func FlagOf(key string) string { return strings.ReplaceAll(key, "_", "-") }

// set gives the system one of SettingKeys.
func (g *graph) set(key, text string, duration func(string, rounding) (treefmt.Micros, error), power func(string, rounding) (treefmt.Milliwatts, error)) (err error) {
	g.settings[key] = true
	switch sys := g.System; key {
	case "period":
		sys.Period, err = duration(text, down)
	case "cores":
		sys.Cores, err = wholeNumber(text)
	case "faults":
		sys.Faults, err = wholeNumber(text)
	case "recovery":
		sys.Recovery, err = duration(text, up)
	case "mode_switch":
		sys.ModeSwitch, err = duration(text, up)
	case "overhead":
		sys.Overhead, err = duration(text, up)
	case "tdp":
		sys.TDP, err = power(text, down)
	case "base_power":
		sys.BasePower, err = power(text, up)
	}
	return err
}

// complete fills in what the file left out, and builds the system.
func (g *graph) complete() error {
	if len(g.origins) == 0 {
		return mistake(0, "check that it is the right file", "the file has no tasks")
	}
	for _, step := range []func() error{g.completeSettings, g.completeCriticality, g.completeBudgets, g.completePeriod, g.build} {
		if err := step(); err != nil {
			return err
		}
	}
	g.writeNotes()
	return nil
}

func (g *graph) completeSettings() error {
	duration := func(text string, _ rounding) (treefmt.Micros, error) { return spec.ParseDuration(text) }
	power := func(text string, _ rounding) (treefmt.Milliwatts, error) { return spec.ParsePower(text) }
	for _, key := range SettingKeys {
		text, flagged := g.options.Settings[key]
		flag := "--" + FlagOf(key)
		switch {
		case flagged:
			if err := g.set(key, text, duration, power); err != nil {
				return at(0, flag, err)
			}
			g.assume("from flags", flag+" "+text)
		case g.settings[key], key == "period":
		case key == "cores":
			g.System.Cores = defaultCores
			g.assume(fmt.Sprintf("%d cores (--cores)", defaultCores))
		case key == "faults":
			g.System.Faults = defaultFaults
			g.assume(fmt.Sprintf("%d fault a period is to be tolerated (--faults)", defaultFaults))
		case key == "tdp":
			g.assume("no power cap (--tdp)")
		default:
			g.assume("zero for each of", flag)
		}
	}
	return nil
}

func (g *graph) completeCriticality() error {
	low := g.options.Low || len(g.options.High) > 0
	word := map[bool]string{false: "HC", true: "LC"}[low]
	names := make([]string, len(g.origins))
	for i := range g.origins {
		task, origin := &g.System.Tasks[i], &g.origins[i]
		names[i] = task.Name
		switch {
		case slices.Contains(g.options.High, task.Name) || slices.Contains(g.options.High, origin.name):
			task.Critical = true
			g.assume("HC by --high", task.Name)
		case origin.hasCriticality:
		case origin.hasWCETHigh:
			task.Critical = true
			g.assume("a task with a wcet_high is HC")
		default:
			task.Critical = !low
			g.assume("a task of unstated criticality is " + word + " (--criticality, --high)")
		}
	}
	for _, name := range g.options.High {
		if slices.Contains(names, name) || slices.ContainsFunc(g.origins, func(o origin) bool { return o.name == name }) {
			continue
		}
		remedy := "give names from the file"
		if nearest, found := textfile.Nearest(name, names); found {
			remedy = fmt.Sprintf("did you mean %q?", nearest)
		}
		return mistake(0, remedy, "--high: unknown task %s", textfile.Quote(name))
	}
	return nil
}

func (g *graph) completeBudgets() error {
	factor := cmp.Or(g.options.HighFactor, 1)
	if !(factor >= 1 && factor <= 1000) {
		return mistake(0, "give a number from 1 to 1000", "--high-factor: %v is outside the limits", factor)
	}
	for i, origin := range g.origins {
		task := &g.System.Tasks[i]
		if task.WCET == 0 {
			task.WCET = cmp.Or(g.options.WCET, defaultWCET)
			g.assume(fmt.Sprintf("a task with no time takes %v (--wcet)", task.WCET))
		}
		if !origin.hasPower {
			task.Power = cmp.Or(g.options.Power, defaultPower)
			g.assume(fmt.Sprintf("a task with no power draws %v (--power)", task.Power))
		}
		if task.Critical && !origin.hasWCETHigh {
			task.WCETHigh = treefmt.Micros(min(math.Round(float64(task.WCET)*factor), float64(treefmt.Never)))
			g.assume(fmt.Sprintf("wcet_high, where unstated, is %v times wcet (--high-factor)", factor))
		}
	}
	return nil
}

// completePeriod takes the least common multiple of the tasks' periods, or else one that surely does.
func (g *graph) completePeriod() error {
	sys := g.System
	if g.settings["period"] {
		g.overrideSingleRate()
		return nil
	}
	common := uint64(0)
	for i, task := range sys.Tasks {
		if task.Period == 0 {
			continue
		}
		common = leastCommonMultiple(max(common, 1), uint64(task.Period))
		if common > uint64(treefmt.MaxPeriod) {
			return mistake(g.origins[i].line, "choose periods that divide each other, or a smaller --time-unit",
				"with this task's period (%v), the periods have no common multiple within %v", task.Period, treefmt.MaxPeriod)
		}
	}
	if sys.Period = treefmt.Micros(common); common == 0 {
		sys.Period = serialTime(sys)
		g.assume(fmt.Sprintf("the period is %v, in which one core could run every task through every fault (--period)", sys.Period))
	}
	return nil
}

// overrideSingleRate makes --period the tasks' own too, where they all have the same.
func (g *graph) overrideSingleRate() {
	tasks := g.System.Tasks
	_, flagged := g.options.Settings["period"]
	if flagged && !slices.ContainsFunc(tasks, func(t treefmt.Task) bool { return t.Period != tasks[0].Period }) {
		for i := range tasks {
			tasks[i].Period = 0
		}
	}
}

func leastCommonMultiple(a, b uint64) uint64 {
	divisor, rest := a, b
	for rest != 0 {
		divisor, rest = rest, divisor%rest
	}
	return a / divisor * b
}

// serialTime is rounded up to whole milliseconds, and reaches every release and deadline.
func serialTime(sys *treefmt.System) treefmt.Micros {
	var sum, longest, release, deadline uint64
	for _, task := range sys.Tasks {
		attempt := uint64(max(task.WCET, task.WCETHigh)) + 2*uint64(sys.Overhead)
		sum, longest = sum+attempt, max(longest, attempt)
		release, deadline = max(release, uint64(task.Release)), max(deadline, uint64(task.Deadline))
	}
	faults := uint64(min(sys.Faults, treefmt.MaxFaults))
	sum += release + faults*(longest+uint64(sys.Recovery)) + uint64(sys.ModeSwitch)
	return treefmt.Micros(min((max(sum, deadline)+999)/1000*1000, uint64(treefmt.MaxPeriod)))
}

func (g *graph) build() error {
	if broken, ok := errors.AsType[*spec.RuleError](spec.Build(g.System)); ok {
		line := 0
		if broken.Task != spec.WholeSystem {
			line = g.origins[broken.Task].line
		}
		return mistake(line, broken.Remedy, "%s", broken.Cause)
	}
	for i := range g.System.Tasks {
		if task := &g.System.Tasks[i]; task.Promoted {
			g.assume("LC, but to be promoted to HC since an HC task depends on them", task.Name)
		}
	}
	return nil
}
