package spec

import (
	"fmt"
	"strings"

	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// The keys that say how a task's processes are kept. Like user, they are taken even where they have no
// effect, as on a built-in load: tasks share keys through anchors, and programs are taken out for a trial.

// leastMemory is less than any process with a C library holds, so a lower limit is a slip of the unit.
const leastMemory treefmt.Bytes = 1 << 20

func readProcessKeys(s *section, task *treefmt.Task) {
	task.Output, task.Memory = s.size("output"), s.size("memory")
	task.StopTimeout = s.duration("stop_timeout")
	task.Env, task.Dir = readEnv(s), s.text("dir")
	s.refuseZero("output", task.Output == 0)
	s.refuseZero("memory", task.Memory == 0)
	s.refuseZero("stop_timeout", task.StopTimeout == 0)
	if task.Spares = s.count("spares"); s.has("spares") && task.Spares == 0 {
		task.Spares = treefmt.NoSpares
	}
}

func checkProcessKeys(sys *treefmt.System, i int) error {
	switch t := &sys.Tasks[i]; {
	case t.Output > treefmt.MaxOutput:
		return taskRule(sys, i, "output", "check its unit", "its output (%v) is above the limit of %v", t.Output, treefmt.MaxOutput)
	case t.Memory > treefmt.MaxMemory:
		return taskRule(sys, i, "memory", "check its unit", "its memory (%v) is above the limit of %v", t.Memory, treefmt.MaxMemory)
	case t.Memory != 0 && t.Memory < leastMemory:
		return taskRule(sys, i, "memory", fmt.Sprintf("give at least %v", leastMemory), "no process fits in a memory of %v", t.Memory)
	case t.Spares < treefmt.NoSpares || t.Spares > treefmt.MaxSpares:
		return taskRule(sys, i, "spares", fmt.Sprintf("give a number from 0 to %d", treefmt.MaxSpares), "it cannot have %d spares", t.Spares)
	case t.StopTimeout > treefmt.MaxDelay:
		return taskRule(sys, i, "stop_timeout", "check its unit", "its stop_timeout (%v) is above the limit of %v", t.StopTimeout, treefmt.MaxDelay)
	case !printable(t.Dir):
		return taskRule(sys, i, "dir", "give a folder's path in printable text", "%s cannot be its folder", textfile.Quote(t.Dir))
	case t.Dir == "~" || strings.HasPrefix(t.Dir, "~/"):
		return taskRule(sys, i, "dir", "write the path in full", "no shell expands the ~ in %s", textfile.Quote(t.Dir))
	}
	return checkEnv(sys, i)
}
