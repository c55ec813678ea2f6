package process

import (
	"errors"
	"os"
	"time"
)

// roundEvery is how often the reaper looks for damage that has caused no fault.
const roundEvery = time.Second

// restoreFolders makes the data folders again that something has removed, as systemd-logind does at a logout.
// They keep their paths, which the running workers hold. It belongs to the reaper.
func (p *Pool) restoreFolders() {
	var repairs []func() error
	if isMissing(p.Supply.Staging) {
		repairs = append(repairs, func() error { return os.Mkdir(p.Supply.Staging, 0o700) })
	}
	for id := range p.tasks {
		if t := &p.tasks[id]; isMissing(t.inbox) {
			repairs = append(repairs, func() error { return makeInbox(t.inbox, t.recipe) })
		}
	}
	for _, g := range p.unreaped() {
		if !g.retired.Load() && isMissing(g.outDir) {
			g.task.flags.Restored.Store(true)
			repairs = append(repairs, func() error { return makeOutFolder(g.outDir, g.task.recipe) })
		}
	}
	if len(repairs) == 0 {
		return
	}
	err := p.Store.restore()
	for _, repair := range repairs {
		if err != nil {
			break
		}
		if err = repair(); errors.Is(err, os.ErrExist) { // during a reload, two pools have the same inboxes
			err = nil
		}
	}
	if err != nil {
		p.deaths.Printf("error: the tasks' data folders were removed, and cannot be made again: %v", err)
		return
	}
	p.deaths.Printf("warning: folders of %s were removed, and have been made again without their data; if a logout did that, choose a --data-dir outside /dev/shm", p.Store.root)
}

func isMissing(path string) bool {
	_, err := os.Lstat(path)
	return errors.Is(err, os.ErrNotExist)
}
