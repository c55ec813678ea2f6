package process

import "mcrt/internal/host/sys"

// maxZombies is what a worker may collect before it is replaced. Each lengthens the dispatcher's census.
const maxZombies = 64

// findLittered marks the workers that do not reap the orphans that they adopt, which would end as a swarm.
// Only a parent can reap, and a census finds only what the leader adopts, so a new worker is the one cure.
// It belongs to the reaper.
func (c *Crew) findLittered() {
	for _, g := range c.enlisted() {
		if !g.crowded.Swap(false) || g.retired.Load() || g.littered.Load() {
			continue
		}
		if zombies := c.zombiesOf(g); zombies > maxZombies {
			g.littered.Store(true)
			c.deaths.Printf("warning: task %s: its worker has left %d ended processes unreaped, so a spare takes its place; let it wait for all its children", g.task.recipe.Name, zombies)
		}
	}
}

func (c *Crew) zombiesOf(g *group) (zombies int) {
	c.parking.Lock()
	defer c.parking.Unlock()
	members, _ := c.keepers.census.Take(g.pid)
	for _, m := range members {
		if m.TID == m.PID && sys.Zombie(m.PID) {
			zombies++
		}
	}
	return zombies
}

// replaceable reports whether the current process is littered and a spare is there to take its place.
func (t *Task) replaceable() bool { return t.current.littered.Load() && t.spares[0].Load() != nil }
