package witness

import "mcrt/internal/host/sys"

// When any thread but a process's first calls exec, the kernel exchanges the ids of the two, perhaps
// while both run. Either then leaves its CPU under another id than it came with, just as if a switch
// had been lost. Only the record of the exec tells these apart, and it may come after that switch.

// exchange is the two ids: the process's, and the one that the caller had.
type exchange struct{ process, caller pid }

// turn is an occupant that has left its CPU.
type turn struct {
	occupant
	cpu   int
	until sys.Instant
}

// awaitExec keeps a turn that began under another id, if one of the two is its process's.
func (t *tracker) awaitExec(came, process pid, left turn) {
	ids := exchange{process, came}
	switch process {
	case came:
		ids.caller = left.thread
	case left.thread:
	default:
		return
	}
	t.unexplained[ids] = append(t.unexplained[ids], left)
}

func (t *tracker) takeExec(r record) {
	ids := exchange{r.process, r.other}
	if ids.caller == ids.process {
		return
	}
	for _, left := range t.unexplained[ids] {
		t.breaks--
		left.thread = ids.process // the other id may have been freed by now
		t.ran(left.cpu, left.occupant, ids.process, left.until)
	}
	delete(t.unexplained, ids)
	for cpu, o := range t.occupants {
		if cpu == r.cpu && o.thread == ids.caller {
			o.thread = ids.process
		} else if cpu != r.cpu && o.thread == ids.process {
			o.thread = ids.caller
		}
		t.occupants[cpu] = o
	}
}

// giveUpExplaining leaves as lost the turns that began in a period which is now judged without them.
func (t *tracker) giveUpExplaining(before sys.Instant) {
	for ids, turns := range t.unexplained {
		if turns[0].since < before {
			delete(t.unexplained, ids)
		}
	}
}
