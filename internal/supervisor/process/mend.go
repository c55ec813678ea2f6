package process

import (
	"errors"
	"os"
	"time"

	"mcrt/internal/host/sys"
)

// roundEvery is how often the reaper looks for damage that has caused no fault.
const roundEvery = time.Second

// mend makes the data folders again that something has removed, as systemd-logind does at a logout.
// They keep their paths, which the running workers hold. It belongs to the reaper.
func (c *Crew) mend() {
	if !c.mustered.Load() {
		return
	}
	var repairs []func() error
	for id := range c.tasks {
		if t := &c.tasks[id]; sys.Missing(t.outlet.inbox) {
			repairs = append(repairs, func() error { return makeInbox(t.outlet.inbox, t.recipe) })
		}
	}
	for _, g := range c.enlisted() {
		if !g.retired.Load() && sys.Missing(g.outDir) {
			repairs = append(repairs, g.remakeOutFolder)
		}
	}
	if len(repairs) == 0 {
		return
	}
	err := c.Store.restore()
	for _, repair := range repairs {
		if err != nil {
			break
		}
		if err = repair(); errors.Is(err, os.ErrExist) { // during a reload, two crews have the same inboxes
			err = nil
		}
	}
	if err != nil {
		c.deaths.Printf("error: the tasks' data folders were removed, and cannot be made again: %v", err)
		return
	}
	c.deaths.Printf("warning: folders of %s were removed, and have been made again without their data; if a logout did that, choose a --data-dir outside /dev/shm", c.Store.root)
}

func (g *group) remakeOutFolder() error {
	if err := makeOutFolder(g.outDir, g.task.recipe); err != nil {
		return err
	}
	return g.outFolder.Reopen(sys.PathOf(g.outDir))
}
