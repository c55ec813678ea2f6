// Package sensors is the work of `mcrt sensors`: a board goes in, and snapshots of all its
// rails, thermal zones and clocks come out, on the caller's goroutine.
package sensors

import (
	"context"
	"fmt"
	"io"
	"sync"
	"text/tabwriter"
	"time"

	"mcrt/hwmon"
)

// patience outlasts the 345 ms for which the hwmon driver may block while it resets a chip.
const patience = 1500 * time.Millisecond

// Snapshot is one reading of everything.
type Snapshot struct {
	Time  time.Time `json:"time"`
	Rails []Rail    `json:"rails"`
	Zones []Zone    `json:"zones"`
	CPUs  []CPU     `json:"cpus"`
}

// Rail has either a power or the reason why none can be trusted.
type Rail struct {
	Name     string   `json:"name"`
	Watts    *float64 `json:"watts,omitempty"`
	WindowUS int64    `json:"window_us,omitempty"`
	Source   string   `json:"source,omitempty"`
	Error    string   `json:"error,omitempty"`
}

// Zone has either a temperature or an error.
type Zone struct {
	Name    string   `json:"name"`
	Celsius *float64 `json:"celsius,omitempty"`
	Error   string   `json:"error,omitempty"`
}

// CPU is one CPU's clock.
type CPU struct {
	CPU      int    `json:"cpu"`
	KHz      int64  `json:"khz"`
	LimitKHz int64  `json:"limit_khz,omitempty"`
	Governor string `json:"governor,omitempty"`
}

// Watch turns the sensors on and shows a snapshot each interval until ctx ends, or only one if
// interval is 0. It leaves the windows alone, since a daemon may be using them.
func Watch(ctx context.Context, board *hwmon.Board, interval time.Duration, show func(Snapshot) error) error {
	eachRail(board, func(_ int, rail *hwmon.Rail) {
		_ = rail.Start(ctx, 0) // a rail that did not start says why when it is read
	})
	for {
		next := time.After(interval)
		snapshot := take(ctx, board)
		if ctx.Err() != nil {
			return nil
		}
		if err := show(snapshot); err != nil || interval == 0 {
			return err
		}
		select {
		case <-next:
		case <-ctx.Done():
			return nil
		}
	}
}

// eachRail runs do for all rails at once, so that their waits overlap.
func eachRail(board *hwmon.Board, do func(int, *hwmon.Rail)) {
	var all sync.WaitGroup
	for i, rail := range board.Rails() {
		all.Go(func() { do(i, rail) })
	}
	all.Wait()
}

func take(ctx context.Context, board *hwmon.Board) Snapshot {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s := Snapshot{Time: time.Now(), Rails: make([]Rail, len(board.Rails())), Zones: []Zone{}, CPUs: []CPU{}}
	eachRail(board, func(i int, rail *hwmon.Rail) {
		s.Rails[i] = Rail{Name: rail.Name(), Source: rail.Source()}
		if reading, err := rail.Read(ctx); err != nil {
			s.Rails[i].Error = err.Error()
		} else {
			s.Rails[i].Watts, s.Rails[i].WindowUS = &reading.Watts, reading.Window.Microseconds()
		}
	})
	for _, t := range board.Temperatures() {
		if t.Err != nil {
			s.Zones = append(s.Zones, Zone{Name: t.Zone, Error: t.Err.Error()})
		} else {
			s.Zones = append(s.Zones, Zone{Name: t.Zone, Celsius: &t.Celsius})
		}
	}
	for _, cpu := range board.CPUs() {
		if f, err := board.Frequency(cpu); err == nil { // an offline CPU has none
			s.CPUs = append(s.CPUs, CPU{CPU: cpu, KHz: f.KHz, LimitKHz: f.LimitKHz, Governor: f.Governor})
		}
	}
	return s
}

// WriteText writes s as a table.
func (s Snapshot) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, r := range s.Rails {
		switch {
		case r.Watts == nil:
			fmt.Fprintf(table, "%s\t-\t%s\n", r.Name, r.Error)
		case r.WindowUS == 0:
			fmt.Fprintf(table, "%s\t%.3f W\tmean over an unknown window\n", r.Name, *r.Watts)
		default:
			fmt.Fprintf(table, "%s\t%.3f W\tmean over %v\n", r.Name, *r.Watts, time.Duration(r.WindowUS)*time.Microsecond)
		}
	}
	for _, z := range s.Zones {
		if z.Celsius == nil {
			fmt.Fprintf(table, "%s\t-\t%s\n", z.Name, z.Error)
		} else {
			fmt.Fprintf(table, "%s\t%.1f °C\t\n", z.Name, *z.Celsius)
		}
	}
	for _, c := range s.CPUs {
		fmt.Fprintf(table, "cpu%d\t%d MHz\t%s, limit %d MHz\n", c.CPU, c.KHz/1000, c.Governor, c.LimitKHz/1000)
	}
	return table.Flush()
}
