package guard

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"mcrt/hwmon"
	"mcrt/internal/host/sys"
	"mcrt/internal/supervisor"
)

// sharedRail is a rail that a reload may try while it is being watched.
type sharedRail struct {
	sync.Mutex
	*hwmon.Rail
}

// rails are those whose sum is held against the TDP.
type rails []*sharedRail

// railsFor gives the rails that the user chose, or else those that feed the tree's CPUs.
func (g *Guard) railsFor(setup *supervisor.Setup) (chosen rails, err error) {
	names := g.config.Rails
	if names == nil {
		names = setup.Clusters.Rails(setup.CPUs)
	}
	for _, name := range names {
		rail, err := g.config.Board.Rail(name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(chosen, g.shared[rail]) {
			return nil, fmt.Errorf("rail %s is chosen twice; name each once", rail.Name())
		}
		chosen = append(chosen, g.shared[rail])
	}
	if len(chosen) == 0 {
		return nil, errors.New("no rail is chosen; name one, such as a7")
	}
	return chosen, nil
}

// start turns the sensors on, and takes a first reading.
func (rs rails) start(ctx context.Context, window time.Duration) sample {
	errs := make([]error, len(rs))
	var starts sync.WaitGroup
	for i, rail := range rs {
		starts.Go(func() {
			rail.Lock()
			defer rail.Unlock()
			errs[i] = rail.Start(ctx, window)
		})
	}
	starts.Wait()
	s := rs.read(ctx, minSilence)
	for i, err := range errs {
		if err != nil && s.rails[i].Err != nil {
			s.rails[i].Err = err // the cause, where the read shows only the effect
		}
	}
	return s
}

func (rs rails) read(ctx context.Context, patience time.Duration) sample {
	s := sample{rails: make([]railReading, len(rs))}
	for i, rail := range rs {
		rail.Lock()
		ctx, cancel := context.WithTimeout(ctx, patience)
		reading, err := rail.Read(ctx)
		cancel()
		rail.Unlock()
		s.rails[i] = railReading{Name: rail.Name(), Reading: reading, Err: err}
	}
	s.at = sys.Now()
	return s
}
