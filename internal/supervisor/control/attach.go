package control

import (
	"os"

	"mcrt/internal/supervisor"
)

// Options say how a daemon is served.
type Options struct {
	Socket  string         // the value of --socket, which may be empty
	Sensors func() Sensors // must answer at once; may be nil
}

// Attach opens the socket of a daemon that is about to run. Call detach after the run.
func Attach(d *supervisor.Daemon, o Options) (detach func() error, err error) {
	on, err := claim(chosenPath(o.Socket), defaultPath(os.Geteuid()), func(line string) { d.Logf("warning: %s", line) })
	if on == nil {
		return func() error { return nil }, err
	}
	if o.Sensors == nil {
		o.Sensors = func() Sensors { return Sensors{} }
	}
	m := newMonitor(d, o.Sensors)
	d.Observe(supervisor.Observer{Period: m.observe})
	s := serve(on, m)
	return func() error {
		close(m.stopped)
		return s.close()
	}, nil
}
