package process

import (
	"mcrt/internal/host/sys"
	"mcrt/internal/realtime"
)

// maxZombies is what a worker may collect before it is replaced. Each lengthens its keeper's count.
const maxZombies = 64

// findZombies has those workers replaced that do not reap the orphans that they adopt, before these are too many to stop.
// Only a parent can reap, and a census finds only what the leader adopts, so a new worker is the one cure.
// It belongs to the reaper.
func (p *Pool) findZombies() {
	for _, g := range p.unreaped() {
		if !g.offered.Load() || g.retired.Load() || g.unwanted.Load() || g.flags().Threads.Load() <= maxZombies {
			continue
		}
		if zombies := p.zombiesOf(g); zombies > maxZombies {
			g.unwanted.Store(g.notify(realtime.Unwanted) == nil)
			p.deaths.Printf("warning: task %s: its worker has left %d ended processes unreaped, so a spare takes its place; let it wait for all its children", g.task.recipe.Name, zombies)
		}
	}
}

func (p *Pool) zombiesOf(g *group) (zombies int) {
	for _, pid := range p.processesOf(g) {
		if sys.IsZombie(pid) {
			zombies++
		}
	}
	return zombies
}
