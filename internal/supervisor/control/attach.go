package control

import (
	"context"
	"os"

	"mcrt/internal/supervisor"
)

// Options say how a daemon is served.
type Options struct {
	Socket  string         // the value of --socket, which may be empty
	Sensors func() Sensors // must answer at once; may be nil
}

// steering adds to a monitor the requests that change the run itself: see reload.go and stop.go.
type steering struct {
	*monitor
	daemon *supervisor.Daemon
	over   context.Context // ends after the run
	ending Ending          // valid from then on
}

// Attach opens the socket of a daemon that is about to run. Call detach after the run, as the last thing
// before the process exits: whoever has asked for a stop gets the ending, and then waits for that exit.
func Attach(d *supervisor.Daemon, o Options) (detach func(Ending) error, err error) {
	on, err := claim(chosenPath(o.Socket), defaultPath(os.Geteuid()), func(line string) { d.Logf("warning: %s", line) })
	if on == nil {
		return func(Ending) error { return nil }, err
	}
	if o.Sensors == nil {
		o.Sensors = func() Sensors { return Sensors{} }
	}
	m := newMonitor(d, o.Sensors)
	d.Observe(supervisor.Observer{Period: m.observe})
	over, end := context.WithCancel(context.Background())
	steer := &steering{monitor: m, daemon: d, over: over}
	s := serve(on, steer)
	return func(ending Ending) error {
		steer.ending = ending
		end()
		close(m.stopped)
		return s.close()
	}, nil
}
