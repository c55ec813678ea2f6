package spec

import (
	"cmp"
	"slices"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// backgroundKeys are all that a background task takes.
var backgroundKeys = []string{"name", "criticality", "power", "reads", "core", "command", "user", "memory", "stop_timeout", "env", "dir"}

func refuseForBackground(s *section) {
	for _, key := range taskLevel.keys {
		switch {
		case !s.has(key), slices.Contains(backgroundKeys, key):
		case key == "worker":
			s.refuse(key, "write command", "a background task gets no requests, so it cannot be a worker")
		case key == "after":
			s.refuse(key, "write reads, for their last outputs", "a background task has no jobs, so it cannot wait for others")
		default:
			s.refuse(key, "remove it, or write criticality: low; a background task takes "+strings.Join(backgroundKeys[2:], ", "),
				"%s means nothing for a background task, which has no jobs and no budget", key)
		}
	}
}

// checkBackground is given the names of the other tasks.
func checkBackground(periodic *treefmt.System, named map[string]bool) error {
	sys := periodic.WithBackground()
	for i := len(periodic.Tasks); i < len(sys.Tasks); i++ {
		if err := cmp.Or(checkName(sys, i), checkPlacement(sys, i), checkLinks(sys, i), checkProgram(sys, i), checkProcessKeys(sys, i)); err != nil {
			return err
		}
		switch t := &sys.Tasks[i]; {
		case named[t.Name]:
			return taskRule(sys, i, "name", "rename one of them", "another task has the name %s", textfile.Quote(t.Name))
		case sys.Slack == treefmt.NoSlack:
			return taskRule(sys, i, "criticality", "add slack: low or slack: all to the system", "a background task runs in idle time, which only slack gives out")
		case i-len(periodic.Tasks) == treefmt.MaxBackground:
			return taskRule(sys, i, "criticality", "let one command start several programs", "there are over %d background tasks", treefmt.MaxBackground)
		case sys.TDP > 0 && sys.BasePower+t.Power > sys.TDP:
			return taskRule(sys, i, "power", "lower it, or raise tdp", "it could never run: its power (%v) and base_power (%v) are above tdp (%v)", t.Power, sys.BasePower, sys.TDP)
		}
		named[sys.Tasks[i].Name] = true
	}
	return nil
}
