package supervisor

import (
	"sync/atomic"
	"time"
)

// Summary counts a run so far. The dispatcher keeps it, so it is exact even if events were lost.
type Summary struct {
	Periods   uint64 `json:"periods"`
	Faults    uint64 `json:"faults"`
	Overruns  uint64 `json:"overruns"` // switches to HI mode
	HCMisses  uint64 `json:"hc_misses"`
	LCDone    uint64 `json:"lc_done"`
	LCDropped uint64 `json:"lc_dropped"`
	LCFailed  uint64 `json:"lc_failed"`

	// The host's doing.
	HCMissesLate   uint64 `json:"hc_misses_late"` // of HCMisses: passed after the deadline, or in a skipped period
	LatePeriods    uint64 `json:"late_periods"`   // with lateness past the tolerance
	SkippedPeriods uint64 `json:"skipped_periods"`
	WorstLateUS    int64  `json:"worst_late_us"`

	LCOverruns      uint64 `json:"lc_overruns"` // of LCDropped: unfinished at the check
	Quarantines     uint64 `json:"quarantines"`
	RanOn           uint64 `json:"ran_on"`
	MarksTooLate    uint64 `json:"marks_too_late"`
	Reloads         uint64 `json:"reloads"`
	ReloadsRefused  uint64 `json:"reloads_refused"`
	LostEvents      uint64 `json:"lost_events"`
	LostLogLines    uint64 `json:"lost_log_lines"`
	DispatcherCPUUS int64  `json:"dispatcher_cpu_us"` // the processor time of its thread
	Stopped         string `json:"stopped,omitempty"` // why, if not at the last period
}

type counters struct {
	periods, faults, overruns, hcMisses, lcDone, lcDropped, lcFailed atomic.Uint64
	hcMissesLate, latePeriods, skippedPeriods                        atomic.Uint64
	lcOverruns, quarantines, ranOn, marksTooLate                     atomic.Uint64
	reloads, reloadsRefused, lostLines                               atomic.Uint64
	worstLate, dispatcherCPU                                         atomic.Int64
}

// Summary reads the counters.
func (d *Daemon) Summary() Summary {
	c := &d.counters
	s := Summary{
		Periods: c.periods.Load(), Faults: c.faults.Load(), Overruns: c.overruns.Load(), HCMisses: c.hcMisses.Load(),
		LCDone: c.lcDone.Load(), LCDropped: c.lcDropped.Load(), LCFailed: c.lcFailed.Load(),
		HCMissesLate: c.hcMissesLate.Load(), LatePeriods: c.latePeriods.Load(), SkippedPeriods: c.skippedPeriods.Load(),
		WorstLateUS: time.Duration(c.worstLate.Load()).Microseconds(),
		LCOverruns:  c.lcOverruns.Load(), Quarantines: c.quarantines.Load(), RanOn: c.ranOn.Load(), MarksTooLate: c.marksTooLate.Load(),
		Reloads: c.reloads.Load(), ReloadsRefused: c.reloadsRefused.Load(), LostEvents: d.events.lost.Load(), LostLogLines: c.lostLines.Load(),
		DispatcherCPUUS: time.Duration(c.dispatcherCPU.Load()).Microseconds(),
	}
	if log := d.log.Load(); log != nil {
		s.LostLogLines = log.Lost()
	}
	if reason := d.stopped.Load(); reason != nil {
		s.Stopped = *reason
	}
	return s
}
