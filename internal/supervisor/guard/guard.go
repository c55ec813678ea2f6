// Package guard checks a run against the board's sensors.
//
// Readings, and the news of which job runs where, go in. Out come a log of violations, the
// policy's orders to shed or stop, and a verdict. The sensors are read on the guard's own
// goroutines, and the dispatcher waits for none of it.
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
	"mcrt/internal/supervisor/trace"
)

// climateEvery is how often the temperatures and frequencies are read.
const climateEvery = 250 * time.Millisecond

// Config says what to watch and what to do about it.
type Config struct {
	Board  *hwmon.Board // the guard closes it
	Rails  []string     // their sum is held against the TDP
	Window time.Duration
	Policy Policy
	Strict bool                 // do not start if there is a TDP and a rail cannot be read
	Trace  func() *trace.Writer // which may give nil, as it does until the trace is opened
}

// Guard watches one run. Its methods may be called from any goroutine, and only Finish blocks.
type Guard struct {
	config  Config
	rails   []*hwmon.Rail
	cancel  context.CancelFunc
	readers sync.WaitGroup

	mu           sync.Mutex // never held across a sensor's read
	account      *account
	cpus         []int // the tasks'
	temperatures []hwmon.Temperature
}

// Start turns the sensors on, takes a first reading and begins to watch.
func Start(config Config, setup *supervisor.Setup, run Run) (*Guard, error) {
	g, system := &Guard{config: config, cpus: setup.CPUs}, setup.System
	if err := g.chooseRails(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	g.cancel = cancel
	first := g.firstSample(ctx)
	if failed := first.failed(); failed != nil && config.Strict && system.TDP > 0 {
		cancel()
		return nil, errors.Join(fmt.Errorf("--strict: the TDP would be not verified: rail %s: %w; "+
			"choose other sensors with --rails and --power-input, or run without --strict", failed.Name, failed.Err), config.Board.Close())
	}
	if system.TDP == 0 && config.Policy != Warn {
		run.Logf("warning: --power-policy %s has no effect: the system has no tdp", config.Policy)
	}
	g.account = newAccount(system, first.at, config.Policy, run, func(at sys.Instant, text string) {
		run.Logf("%s", text)
		config.Trace().Note(trace.Note{At: time.Duration(at), Text: text})
	})
	g.record(first)
	if g.hasSensor() {
		g.readers.Go(func() { g.watchPower(ctx, first) })
	}
	g.readers.Go(func() { g.watchClimate(ctx) })
	return g, nil
}

func (g *Guard) chooseRails() error {
	for _, name := range g.config.Rails {
		rail, err := g.config.Board.Rail(name)
		if err != nil {
			return err
		}
		if slices.Contains(g.rails, rail) {
			return fmt.Errorf("rail %s is chosen twice; name each once", rail.Name())
		}
		g.rails = append(g.rails, rail)
	}
	if len(g.rails) == 0 {
		return errors.New("no rail is chosen; name one, such as a7")
	}
	return nil
}

func (g *Guard) hasSensor() bool {
	return slices.ContainsFunc(g.rails, func(r *hwmon.Rail) bool { return r.Source() != "" })
}

func (g *Guard) firstSample(ctx context.Context) sample {
	errs := make([]error, len(g.rails))
	var starts sync.WaitGroup
	for i, rail := range g.rails {
		starts.Go(func() { errs[i] = rail.Start(ctx, g.config.Window) })
	}
	starts.Wait()
	s := g.read(ctx, minSilence)
	for i, err := range errs {
		if err != nil && s.rails[i].Err != nil {
			s.rails[i].Err = err // the cause, where the read shows only the effect
		}
	}
	return s
}

func (g *Guard) read(ctx context.Context, patience time.Duration) sample {
	s := sample{rails: make([]railReading, len(g.rails))}
	for i, rail := range g.rails {
		ctx, cancel := context.WithTimeout(ctx, patience)
		reading, err := rail.Read(ctx)
		cancel()
		s.rails[i] = railReading{Name: rail.Name(), Reading: reading, Err: err}
	}
	s.at = sys.Now()
	return s
}

// watchPower reads once a window, so that each of the sensor's means is counted once.
func (g *Guard) watchPower(ctx context.Context, first sample) {
	window, _, _ := first.timing()
	ticker := time.NewTicker(window)
	defer ticker.Stop()
	for next(ctx, ticker) {
		s := g.read(ctx, silence(window))
		if ctx.Err() != nil {
			return
		}
		g.record(s)
		if now, _, known := s.timing(); known && now != window {
			window = now
			ticker.Reset(window)
		}
	}
}

func (g *Guard) record(s sample) {
	g.with(func(a *account) { a.add(s) })
	for _, rail := range s.rails {
		if rail.Err == nil {
			g.config.Trace().Sample(trace.Sample{At: time.Duration(s.at), Name: rail.Name, Unit: trace.Watts, Value: rail.Watts})
		}
	}
}

func (g *Guard) watchClimate(ctx context.Context) {
	if len(g.config.Board.Temperatures()) == 0 && len(g.config.Board.CPUs()) == 0 {
		return
	}
	ticker := time.NewTicker(climateEvery)
	defer ticker.Stop()
	for more := true; more; more = next(ctx, ticker) {
		g.readClimate()
	}
}

func (g *Guard) readClimate() {
	at, temperatures := sys.Now(), g.config.Board.Temperatures()
	var cpus []int
	g.with(func(*account) { g.temperatures, cpus = temperatures, g.cpus })
	for _, t := range temperatures {
		if t.Err == nil {
			g.with(func(a *account) { a.climate.temperature(t) })
			g.config.Trace().Sample(trace.Sample{At: time.Duration(at), Name: t.Zone, Unit: trace.Celsius, Value: t.Celsius})
		}
	}
	for _, cpu := range cpus {
		if f, err := g.config.Board.Frequency(cpu); err == nil {
			g.with(func(a *account) { a.climate.frequency(at, cpu, f) })
		}
	}
}

func next(ctx context.Context, ticker *time.Ticker) bool {
	select {
	case <-ticker.C:
		return true
	case <-ctx.Done():
		return false
	}
}

func (g *Guard) with(do func(*account)) {
	g.mu.Lock()
	defer g.mu.Unlock()
	do(g.account)
}

// Finish stops watching, puts the sensors back as they were and gives the verdict. The report
// is valid even with an error.
func (g *Guard) Finish() (Report, error) {
	end := sys.Now()
	g.cancel()
	g.readers.Wait()
	var report Report
	g.with(func(a *account) { report = a.report(max(end, a.latest.at)) })
	return report, g.config.Board.Close()
}
