package spec

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// WholeSystem is the Task of a RuleError that concerns no one task.
const WholeSystem = -1

// RuleError says which rule a system breaks, and where, so that a reader can name the line.
type RuleError struct {
	Task   int  // an index into Tasks and then Background, or WholeSystem
	Chain  *int // an index into Chains, if it concerns one
	Key    string
	Cause  string
	Remedy string
}

func (e *RuleError) Error() string { return e.Cause + "; " + e.Remedy }

func systemRule(key, remedy, cause string, args ...any) error {
	return &RuleError{Task: WholeSystem, Key: key, Cause: fmt.Sprintf(cause, args...), Remedy: remedy}
}

func taskRule(sys *treefmt.System, task int, key, remedy, cause string, args ...any) error {
	return &RuleError{Task: task, Key: key, Cause: "task " + textfile.Quote(sys.Tasks[task].Name) + ": " + fmt.Sprintf(cause, args...), Remedy: remedy}
}

func checkRules(sys *treefmt.System) error {
	if err := checkSettings(sys); err != nil {
		return err
	}
	var edges int64
	named := make(map[string]bool, len(sys.Tasks))
	for i := range sys.Tasks {
		task := &sys.Tasks[i]
		if err := cmp.Or(checkName(sys, i), checkTimes(sys, i), checkPlacement(sys, i), checkLinks(sys, i), checkProgram(sys, i), checkProcessKeys(sys, i)); err != nil {
			return err
		}
		if named[task.Name] {
			return taskRule(sys, i, "name", "rename one of them", "another task has this name")
		}
		named[task.Name] = true
	}
	if countJobs(sys.Tasks, int64(sys.Period)) > treefmt.MaxJobsV2 {
		return tooManyJobs(sys, true)
	}
	for i := range sys.Tasks {
		task := &sys.Tasks[i]
		releases := int64(sys.Period / task.Period)
		if edges += releases * int64(len(task.After)); edges > MaxEdges {
			return taskRule(sys, i, "after", "leave out edges that others imply",
				"it brings the edges between jobs to %d: the limit is %d", edges, MaxEdges)
		}
	}
	return cmp.Or(checkSharing(sys), checkChains(sys), checkBackground(sys, named))
}

func checkSettings(sys *treefmt.System) error {
	switch {
	case len(sys.Name) > maxNameBytes || !printable(sys.Name):
		return systemRule("name", "rename it", "the system's name must be printable text of at most %d bytes, not %s", maxNameBytes, textfile.Quote(sys.Name))
	case len(sys.Tasks) == 0 && len(sys.Background) > 0:
		return systemRule("tasks", "add an HC or an LC task", "the system has only background tasks")
	case len(sys.Tasks) == 0:
		return systemRule("tasks", "add one, as in tasks: "+examples["tasks"], "the system has no tasks")
	}
	return cmp.Or(
		within("period", sys.Period, 1, treefmt.MaxPeriod),
		within("cores", sys.Cores, 1, treefmt.MaxCores),
		within("faults", sys.Faults, 0, treefmt.MaxFaults),
		within("recovery", sys.Recovery, 0, treefmt.MaxDelay),
		within("mode_switch", sys.ModeSwitch, 0, treefmt.MaxDelay),
		within("overhead", sys.Overhead, 0, treefmt.MaxDelay),
		within("tdp", sys.TDP, 0, treefmt.MaxPower),
		within("base_power", sys.BasePower, 0, treefmt.MaxPower),
	)
}

func within[Value cmp.Ordered](key string, value, least, most Value) error {
	if value < least || value > most {
		return systemRule(key, fmt.Sprintf("give a value from %v to %v", least, most), "%s: %v is outside the limits", key, value)
	}
	return nil
}

// ReservedInNames are the characters that scenarios and paths give a meaning, and so no task's name has.
const ReservedInNames = "/,@#"

func checkName(sys *treefmt.System, i int) error {
	switch name := sys.Tasks[i].Name; {
	case name == "" || name == "." || name == ".." || len(name) > maxNameBytes:
		return taskRule(sys, i, "name", "rename it", "its name must do as a file's, of at most %d bytes", maxNameBytes)
	case strings.ContainsAny(name, ReservedInNames):
		return taskRule(sys, i, "name", "rename it", "a name cannot have any of / , @ #, which scenarios use")
	case !printable(name) || name != strings.TrimSpace(name):
		return taskRule(sys, i, "name", "rename it", "a name must be printable, with no space at either end")
	}
	return nil
}

// printable lets joiners through, since emoji and several scripts are spelt with them.
func printable(text string) bool {
	return utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) && !unicode.Is(unicode.Join_Control, r) })
}

func checkTimes(sys *treefmt.System, i int) error {
	switch t := &sys.Tasks[i]; {
	case t.WCET == 0:
		return taskRule(sys, i, "wcet", "give its worst-case execution time", "wcet must be above zero")
	case t.WCETHigh < t.WCET:
		return taskRule(sys, i, "wcet_high", "raise it, or remove the key", "wcet_high (%v) is below wcet (%v)", t.WCETHigh, t.WCET)
	case t.WCETHigh > treefmt.MaxPeriod:
		return taskRule(sys, i, "wcet", "check its unit", "its budget is above the limit of %v", treefmt.MaxPeriod)
	case t.WCETHigh > t.WCET && !t.Critical:
		return taskRule(sys, i, "wcet_high", "remove the key, or write criticality: high", "wcet_high is for HC tasks only")
	case sys.Period%t.Period != 0:
		return taskRule(sys, i, "period", "make the system's period a multiple of every task's",
			"its period (%v) does not divide the system's (%v)", t.Period, sys.Period)
	case t.Deadline > t.Period:
		return taskRule(sys, i, "deadline", "lower it, or remove the key", "its deadline (%v) is after its period ends (%v)", t.Deadline, t.Period)
	case t.Release >= t.Deadline:
		return taskRule(sys, i, "release", "both count from the start of the task's period",
			"its release (%v) is not before its deadline (%v)", t.Release, t.Deadline)
	}
	return nil
}

func checkPlacement(sys *treefmt.System, i int) error {
	switch t := &sys.Tasks[i]; {
	case t.Core < treefmt.AnyCore || t.Core >= sys.Cores:
		return taskRule(sys, i, "core", fmt.Sprintf("cores count from 0 to %d", sys.Cores-1), "there is no core %d", t.Core)
	case t.Power > treefmt.MaxPower:
		return taskRule(sys, i, "power", "check its unit", "its power is above the limit of %v", treefmt.MaxPower)
	case t.NoRetry && t.Critical:
		return taskRule(sys, i, "retry", "remove the key, or write criticality: low", "retry: false is for LC tasks only")
	}
	return nil
}

func checkLinks(sys *treefmt.System, i int) error {
	t := &sys.Tasks[i]
	if linked := slices.Concat(t.After, t.Reads); len(linked) > 0 && int(slices.Max(linked)) >= len(sys.Tasks) {
		return taskRule(sys, i, "after", "remove the edge", "there is no task %d", slices.Max(linked))
	}
	for _, id := range t.Reads {
		if int(id) == i {
			return taskRule(sys, i, "reads", "remove it: a task always finds its own last output in $MCRT_IN", "it reads itself")
		}
		if _, both := slices.BinarySearch(t.After, id); both {
			return taskRule(sys, i, "reads", "keep after to wait for the new value, or reads to take the last one",
				"%s is under both after and reads", textfile.Quote(sys.Tasks[id].Name))
		}
	}
	if len(t.Uses) > maxUses {
		return taskRule(sys, i, "uses", "give one name to things that are used together", "%d names in uses are too many: the limit is %d", len(t.Uses), maxUses)
	}
	for _, name := range t.Uses {
		if !isLabel(name) {
			return taskRule(sys, i, "uses", "name what is shared, as in uses: [db]", "a name in uses must be printable text of 1 to %d bytes", maxNameBytes)
		}
	}
	return nil
}

func isLabel(name string) bool { return name != "" && len(name) <= maxNameBytes && printable(name) }

// checkSharing bounds the pairs of jobs that the planner must put in order.
func checkSharing(sys *treefmt.System) error {
	type users struct{ tasks, jobs int64 }
	var pairs int64
	byName := map[string]users{}
	for i := range sys.Tasks {
		jobs := int64(sys.Period / sys.Tasks[i].Period)
		for _, name := range sys.Tasks[i].Uses {
			u := byName[name]
			if pairs, byName[name] = pairs+u.jobs+u.tasks*jobs, (users{u.tasks + 1, u.jobs + jobs}); pairs > maxPairs {
				return taskRule(sys, i, "uses", "let fewer tasks use it", "%s brings the pairs of jobs that must keep apart to over %d", textfile.Quote(name), maxPairs)
			}
		}
	}
	return nil
}

func checkProgram(sys *treefmt.System, i int) error {
	t := &sys.Tasks[i]
	switch {
	case t.Program != treefmt.BuiltinLoad && !runnable(t.Argv):
		return taskRule(sys, i, programKey(t.Program), "write [PROGRAM, ARGUMENT]", "its program has no name, or has a NUL character")
	case len(t.Check) > 0 && !runnable(t.Check):
		return taskRule(sys, i, "check", "write [PROGRAM, ARGUMENT]", "its checker has no name, or has a NUL character")
	case len(t.User) > maxNameBytes || !printable(t.User):
		return taskRule(sys, i, "user", "give a user's name or number", "%s cannot be a user", textfile.Quote(t.User))
	}
	return nil
}

func runnable(argv []string) bool {
	return len(argv) > 0 && argv[0] != "" && !slices.ContainsFunc(argv, func(word string) bool { return strings.ContainsRune(word, 0) })
}

func programKey(program treefmt.Program) string {
	if program == treefmt.Worker {
		return "worker"
	}
	return "command"
}
