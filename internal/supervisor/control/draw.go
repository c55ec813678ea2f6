package control

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"sort"

	"mcrt/internal/replay/scenario"
	"mcrt/treefmt"
)

const maxCampaign = 1_000_000_000 // periods

// Campaign asks for random faults and overruns over a run of periods.
type Campaign struct {
	Periods     uint64  `json:"periods"`
	FaultRate   float64 `json:"fault_rate"`   // the chance that an attempt fails its check
	OverrunRate float64 `json:"overrun_rate"` // the chance that an HC attempt needs all of wcet_high
	Seed        uint64  `json:"seed"`
	MaxFaults   *int    `json:"max_faults,omitempty"` // in one period; if nil, k until each rejoin
}

func (c Campaign) validate() error {
	isChance := func(rate float64) bool { return rate >= 0 && rate <= 1 }
	switch {
	case c.Periods < 1 || c.Periods > maxCampaign:
		return fmt.Errorf("a campaign needs --periods, from 1 to %d", maxCampaign)
	case !isChance(c.FaultRate) || !isChance(c.OverrunRate):
		return errors.New("a rate is the chance for each attempt, from 0 to 1; write 5 % as 0.05")
	case c.MaxFaults != nil && (*c.MaxFaults < 0 || *c.MaxFaults > 2*treefmt.MaxFaults):
		return fmt.Errorf("--max-faults must be from 0 to %d", 2*treefmt.MaxFaults)
	}
	return nil
}

// draw is the scenario of the campaign's period number index, from 0. It depends on nothing but its arguments.
func (c Campaign) draw(sys *treefmt.System, stretches []int, index uint64) scenario.Scenario {
	var key [32]byte // unlike PCG, ChaCha8 promises unrelated streams for neighbouring seeds
	binary.LittleEndian.PutUint64(key[:], c.Seed)
	binary.LittleEndian.PutUint64(key[8:], index)
	random := rand.New(rand.NewChaCha8(key))
	most, faults := sys.Faults, map[int]int{} // by stretch
	if c.MaxFaults != nil {
		most, stretches = *c.MaxFaults, nil
	}
	var drawn scenario.Scenario
	// In a random order, or the first jobs would get all the faults.
	for _, id := range random.Perm(periodicJobs(sys)) {
		job := treefmt.JobID(id)
		task, stretch := sys.TaskOf(job), 0
		if stretches != nil {
			stretch = stretches[job]
		}
		for attempt := 1; ; attempt++ {
			if task.WCETHigh > task.WCET && random.Float64() < c.OverrunRate {
				drawn = append(drawn, scenario.Event{Kind: scenario.Overrun, Job: job, Attempt: attempt})
			}
			if faults[stretch] == most || random.Float64() >= c.FaultRate {
				break
			}
			faults[stretch]++
			drawn = append(drawn, scenario.Event{Kind: scenario.Fault, Job: job, Attempt: attempt})
			if task.NoRetry && !task.Critical {
				break
			}
		}
	}
	return drawn
}

// periodicJobs counts those that come before the background tasks'.
func periodicJobs(sys *treefmt.System) int {
	return sort.Search(len(sys.Jobs), func(job int) bool { return sys.TaskOf(treefmt.JobID(job)).Background })
}
