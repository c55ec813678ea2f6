package witness

import (
	"fmt"
	"time"
)

// Verdict is what the kernel's records say of the schedule.
type Verdict string

// A violation stands even if other records were lost. Intruders do not change the verdict,
// since the kernel's own threads visit every CPU.
const (
	Confirmed   Verdict = "confirmed"
	Violated    Verdict = "violated"
	NotVerified Verdict = "not verified"
)

// Offence is a way of leaving the plan.
type Offence string

// A task is on the wrong CPU during one of its slices, and outside them at any other time.
const (
	none         Offence = ""
	WrongCPU     Offence = "wrong_cpu"
	OutsideSlice Offence = "outside_slice"
)

// Report is the witness's part of a run's summary.
type Report struct {
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason,omitempty"` // why the records are not the whole story
	Periods int64   `json:"periods"`          // judged
	Records int64   `json:"records"`
	Lost    int64   `json:"lost"`

	WrongCPU     int64      `json:"wrong_cpu"`
	OutsideSlice int64      `json:"outside_slice"`
	Findings     []Finding  `json:"findings"`
	Intruders    []Intruder `json:"intruders"`

	SlackUS       int64 `json:"slack_us"`
	WorstStrayUS  int64 `json:"worst_stray_us"`
	InSlicesUS    int64 `json:"in_slices_us"`   // the tasks' time, where and when it was planned
	UnscheduledUS int64 `json:"unscheduled_us"` // processes starting up, or being torn down
	DaemonUS      int64 `json:"daemon_us"`      // mcrt's own threads, on the tasks' CPUs
}

// Finding sums up one task's offences of one kind on one CPU.
type Finding struct {
	Task        string  `json:"task"`
	Kind        Offence `json:"kind"`
	CPU         int     `json:"cpu"`
	Count       int64   `json:"count"`
	US          int64   `json:"us"`
	FirstPeriod uint64  `json:"first_period"`
}

func (f Finding) deed() string {
	if f.Kind == WrongCPU {
		return fmt.Sprintf("%s ran on CPU %d instead of its own", f.Task, f.CPU)
	}
	return fmt.Sprintf("%s ran outside its slices on CPU %d", f.Task, f.CPU)
}

// Intruder is the foreign threads of one name that took time on a task CPU.
type Intruder struct {
	Name       string `json:"name"`
	PID        int    `json:"pid"` // the latest
	CPU        int    `json:"cpu"`
	US         int64  `json:"us"`
	InSlicesUS int64  `json:"in_slices_us"`
}

// Absent is the report of a witness that could not start.
func Absent(why error) Report {
	return Report{Verdict: NotVerified, Reason: why.Error(), Findings: []Finding{}, Intruders: []Intruder{}}
}

// report closes the case. lost is the kernel's count, and failure what ended the reading early.
func (j *judge) report(records, lost int64, failure error) Report {
	r := Report{
		Periods: j.periods, Records: records, Lost: lost + j.lost + j.breaks,
		Findings: append([]Finding{}, j.findings...), Intruders: j.rankedIntruders(),
		SlackUS: j.slack.Microseconds(), WorstStrayUS: j.worstStray.Microseconds(), InSlicesUS: j.inSlices.Microseconds(),
		UnscheduledUS: j.unscheduled.Microseconds(), DaemonUS: j.daemonTime.Microseconds(),
	}
	for _, f := range r.Findings {
		if f.Kind == WrongCPU {
			r.WrongCPU += f.Count
		} else {
			r.OutsideSlice += f.Count
		}
	}
	switch {
	case failure != nil:
		r.Reason = failure.Error()
	case r.Lost > j.breaks:
		r.Reason = fmt.Sprintf("%d records were lost for want of room; leave mcrt a CPU that the tasks do not fill", r.Lost)
	case r.Lost > 0:
		r.Reason = fmt.Sprintf("the kernel did not report %d context switches", r.Lost)
	case j.unjudged > 0:
		r.Reason = fmt.Sprintf("the slices of %d periods are not all known", j.unjudged)
	case j.unknown > 0:
		r.Reason = fmt.Sprintf("%d slices went to a process whose start was not seen", j.unknown)
	case j.inSlices == 0 && len(r.Findings) == 0:
		r.Reason = "no task was seen to run"
	}
	switch {
	case len(r.Findings) > 0:
		r.Verdict = Violated
	case r.Reason != "":
		r.Verdict = NotVerified
	default:
		r.Verdict = Confirmed
	}
	return r
}

// shown bounds each list in the text; the JSON has them whole.
const shown = 5

// Lines is the report for people.
func (r Report) Lines() []string {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	us := func(n int64) time.Duration { return time.Duration(n) * time.Microsecond }
	switch r.Verdict {
	case Confirmed:
		add("witness: confirmed: in %d periods each task kept to its CPU and its slices, within %v (slack %v); %d records, none lost",
			r.Periods, us(r.WorstStrayUS), us(r.SlackUS), r.Records)
	case Violated:
		add("witness: violated: %d times on a wrong CPU, %d times outside a slice (slack %v); %d records, %d lost",
			r.WrongCPU, r.OutsideSlice, us(r.SlackUS), r.Records, r.Lost)
	case NotVerified:
		add("witness: not verified: %s", r.Reason)
	}
	for _, f := range r.Findings[:min(len(r.Findings), shown)] {
		add("  %s %d times, for %v in all, first in period %d", f.deed(), f.Count, us(f.US), f.FirstPeriod)
	}
	for _, in := range r.Intruders[:min(len(r.Intruders), shown)] {
		add("  intruder %q (pid %d) took %v on CPU %d, %v of it during slices", in.Name, in.PID, us(in.US), in.CPU, us(in.InSlicesUS))
	}
	return lines
}
