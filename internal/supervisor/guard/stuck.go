package guard

import (
	"fmt"
	"time"

	"mcrt/internal/host/sys"
)

// A steady load, or a coarse sensor, gives a constant reading rightly. So a reading is taken
// for stuck only when it should have moved.
const (
	stuckSwing    = 0.5 // busy cores, between the lightest window and the heaviest
	stuckReadings = 8
	stuckAfter    = 2 * time.Second // under a load that swings
	stuckAnyway   = time.Minute     // under any load: a live sensor's noise shows long before
)

// plateau follows a rail's readings since they last changed.
type plateau struct {
	since, last sys.Instant
	readings    int64
	least, most float64 // busy cores
	moved       bool    // the rail has given two different readings
}

func (p *plateau) add(at sys.Instant, changed bool, cores float64) {
	if changed || p.readings == 0 {
		*p = plateau{since: at, least: cores, most: cores, moved: p.readings > 0}
	}
	p.last, p.readings = at, p.readings+1
	p.least, p.most = min(p.least, cores), max(p.most, cores)
}

func (p *plateau) swung() bool { return p.most-p.least >= stuckSwing }

func (p *plateau) stuck() bool {
	length := p.last.Sub(p.since)
	return p.readings >= stuckReadings && (length >= stuckAnyway || length >= stuckAfter && p.swung())
}

// unproven says, at the end of a run however short, that the rail never once followed the load.
func (p *plateau) unproven() bool { return !p.moved && p.swung() }

func (p *plateau) String() string {
	return fmt.Sprintf("stuck: one value for %v, while %.1f to %.1f cores were busy",
		p.last.Sub(p.since).Round(time.Millisecond), p.least, p.most)
}

// followsTasks says whether a rail must move with the tasks. An XU3's idle GPU rail stands
// still for over a minute, and tasks that fit in the cache leave the memory rail alone.
func followsTasks(rail string, chosen int) bool {
	return chosen == 1 || (rail != "gpu" && rail != "mem")
}
