package realtime

import "mcrt/internal/host/sys"

// outlet is where a task's output goes.
type outlet struct {
	own        sys.Path
	successors []sys.Path
	staging    sys.Path
	withdrawn  bool // no successor has an output
}

// publish moves out into the task's own inbox, and shows it to every successor. If that fails they see none.
func (o *outlet) publish(out sys.Path) error {
	o.withdrawn = false
	err := o.spread(out)
	if err != nil {
		o.withdraw()
	}
	// A rename between two names of one file leaves both, and a task may pass an input on by linking it.
	_ = out.Unlink()
	return err
}

func (o *outlet) spread(out sys.Path) error {
	for _, successor := range o.successors {
		if out.Link(o.staging) != nil {
			_ = o.staging.Unlink()
			if err := out.Link(o.staging); err != nil {
				return err
			}
		}
		if err := o.staging.Rename(successor); err != nil {
			return err
		}
	}
	return out.Rename(o.own)
}

// open finds the published output under any of its names.
func (o *outlet) open() (file sys.FD, found bool) {
	file, err := o.own.OpenRegular()
	for i := 0; err != nil && i < len(o.successors); i++ {
		file, err = o.successors[i].OpenRegular()
	}
	return file, err == nil
}

func (o *outlet) withdraw() {
	if o.withdrawn {
		return
	}
	o.withdrawn = true
	for _, successor := range o.successors {
		_ = successor.Unlink()
	}
}
