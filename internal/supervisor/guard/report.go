package guard

import (
	"fmt"
	"math"
	"strings"
	"time"

	"mcrt/internal/host/sys"
)

// Verdict is what the sensors say of the cap.
type Verdict string

// A violation stands even if the sensor was in doubt at other times.
const (
	Held        Verdict = "held" // in every window that was read; a shorter peak cannot be seen
	Violated    Verdict = "violated"
	NotVerified Verdict = "not verified"
	NoCap       Verdict = "no cap"
)

// minCoverage is the share of a run that the windows which were read must cover.
const minCoverage = 0.5

// Report is the guard's part of a run's summary.
type Report struct {
	Verdict        Verdict  `json:"verdict"`
	Reason         string   `json:"reason,omitempty"` // why the readings are in doubt
	Rails          []string `json:"rails"`
	TDPWatts       float64  `json:"tdp_watts,omitempty"`
	Readings       int64    `json:"readings"`
	FailedReadings int64    `json:"failed_readings"`
	Violations     int64    `json:"violations"` // readings above the TDP
	*Figures                // nil without a reading
	Climate
}

// Figures are what the readings add up to.
type Figures struct {
	PeakWatts       float64   `json:"peak_watts"`
	MeanWatts       float64   `json:"mean_watts"`
	Joules          float64   `json:"joules"`
	WindowUS        int64     `json:"window_us,omitempty"`
	Coverage        float64   `json:"coverage"`
	Episodes        int64     `json:"episodes"`
	FirstEpisodes   []Episode `json:"first_episodes,omitempty"`
	AbovePrediction int64     `json:"above_prediction"` // readings
	Suspects        []Suspect `json:"suspects,omitempty"`
	// IdleWatts is set if the board drew more than base_power with no task running.
	IdleWatts float64 `json:"idle_watts,omitempty"`
}

// report closes the account.
func (a *account) report(end sys.Instant) Report {
	a.settle(end)
	r := Report{
		Rails: a.rails, TDPWatts: watts(a.system.TDP), Readings: a.readings, FailedReadings: a.failed,
		Violations: a.cap.violations, Climate: a.climate.Climate, Reason: a.finalDoubt(end),
	}
	if a.readings > 0 || r.Violations > 0 {
		r.Figures = a.figures(end)
	}
	switch {
	case r.Violations > 0:
		r.Verdict = Violated
	case a.system.TDP == 0:
		r.Verdict = NoCap
	case r.Reason != "":
		r.Verdict = NotVerified
	default:
		r.Verdict = Held
	}
	return r
}

// coverage counts the window that is still open at the end as seen, since no reading could have it.
func (a *account) coverage(end sys.Instant) float64 {
	window, _, _ := a.latest.timing()
	return float64(a.seen+min(end.Sub(a.lastGood), window)) / float64(max(1, end.Sub(a.start)))
}

func (a *account) finalDoubt(end sys.Instant) string {
	if a.doubt != "" {
		return a.doubt
	}
	window, span, _ := a.latest.timing()
	if quiet := end.Sub(a.lastGood); quiet > silence(window) {
		return fmt.Sprintf("no reading for the last %v", quiet.Round(time.Millisecond))
	}
	if a.lastGood.Sub(a.start) < span {
		return fmt.Sprintf("the run was too short for a sensor with a window of %v", window)
	}
	for _, rail := range a.rails {
		if p := a.plateaus[rail]; p != nil && p.unproven() {
			return fmt.Sprintf("rail %s: %v", rail, p)
		}
	}
	if coverage := a.coverage(end); coverage < minCoverage {
		return fmt.Sprintf("the readings cover only %.0f%% of the run; leave a CPU free of tasks, or widen --power-window", 100*coverage)
	}
	return ""
}

func (a *account) figures(end sys.Instant) *Figures {
	f := &Figures{
		PeakWatts: a.peak, MeanWatts: a.peak, Joules: rounded(a.joules), WindowUS: a.window.Microseconds(),
		Coverage: rounded(a.coverage(end)), Episodes: a.cap.episodes,
		AbovePrediction: a.predictions.above, Suspects: a.predictions.suspects(),
	}
	if a.measured > 0 {
		f.MeanWatts = rounded(a.joules / a.measured.Seconds())
	}
	for _, episode := range a.cap.kept {
		f.FirstEpisodes = append(f.FirstEpisodes, *episode)
	}
	if idle := a.predictions.idle(); exceeds(idle, watts(a.system.BasePower)) {
		f.IdleWatts = rounded(idle)
	}
	return f
}

func rounded(value float64) float64 { return math.Round(value*1e6) / 1e6 }

// shownSuspects bounds the text; the JSON has them all.
const shownSuspects = 3

// Lines is the report for people. It is empty if there was neither a cap nor a sensor.
func (r Report) Lines() []string {
	var lines []string
	add := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	switch r.Verdict {
	case Held:
		add("TDP of %.3f W: held in every window that was read; a shorter peak would not show", r.TDPWatts)
	case Violated:
		add("TDP of %.3f W: violated in %d of %d readings", r.TDPWatts, r.Violations, r.Readings+r.FailedReadings)
	case NotVerified:
		add("TDP of %.3f W: not verified: %s", r.TDPWatts, r.Reason)
	}
	if r.Figures != nil {
		window := "an unknown window"
		if r.WindowUS > 0 {
			window = fmt.Sprint("a window of ", time.Duration(r.WindowUS)*time.Microsecond)
		}
		add("power of %s: peak %.3f W, mean %.3f W, energy %.3f J; %d readings, each a mean over %s",
			strings.Join(r.Rails, "+"), r.PeakWatts, r.MeanWatts, r.Joules, r.Readings, window)
		if r.Reason != "" && r.Verdict != NotVerified {
			add("these figures are not verified: %s", r.Reason)
		}
		if r.IdleWatts > 0 {
			add("base_power is too low: %.3f W were drawn with no task running", r.IdleWatts)
		}
		for _, s := range r.Suspects[:min(len(r.Suspects), shownSuspects)] {
			add("%s may draw more than its declared %.3f W: %d of its %d readings passed the prediction, by up to %.3f W",
				s.Task, s.DeclaredWatts, s.Above, s.Readings, s.ExcessWatts)
		}
	}
	if r.PeakCelsius != nil {
		add("temperature: peak %.1f °C in %s", *r.PeakCelsius, r.HottestZone)
	}
	if r.Throttled {
		add("a task CPU was throttled, which voids the budgets")
	}
	if r.FrequencyChanges > 0 {
		add("task CPUs changed frequency %d times, between %d and %d MHz, which voids the budgets", r.FrequencyChanges, r.MinKHz/1000, r.MaxKHz/1000)
	}
	return lines
}
