package control

import (
	"context"
	"errors"
	"time"

	"mcrt/internal/realtime"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/supervisor"
	"mcrt/treefmt"
)

// A campaign hands its scenarios over ahead of time, since it hears of a period only after its end.
// It keeps the lead short: the dispatcher looks through all of them in every period, and none can be taken back.
const (
	leadTime         = 500 * time.Millisecond
	minLead, maxLead = 3, 128 // periods
	startDelay       = 50 * time.Millisecond
)

// campaignRun is a campaign under way.
type campaignRun struct {
	engine   engine
	setup    *supervisor.Setup
	ahead    []scenario.Scenario // handed over, from the period whose record is next
	report   Report
	progress func(*Report)
}

func (m *monitor) campaign(ctx context.Context, c Campaign, progress func(*Report)) (*Report, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	if m.campaigning.Swap(true) {
		return nil, errors.New("another campaign is under way; together they would pass the limit on faults")
	}
	defer m.campaigning.Store(false)

	r := campaignRun{engine: m.engine, setup: m.engine.Setup(), progress: progress}
	defer func() { m.undrawn = r.report.FirstPeriod + r.report.Periods + uint64(len(r.ahead)) }()
	r.report = Report{Campaign: c, FirstPeriod: m.undrawn, QoS: 1, DeadlinesHeld: true, Misses: []Miss{}}
	for _, task := range r.setup.System.Tasks {
		if !task.Background {
			r.report.Tasks = append(r.report.Tasks, TaskTally{Name: task.Name})
		}
	}
	err := m.follow(ctx, r.setup, r.begin, r.step)
	if r.report.Periods == 0 {
		return nil, err
	}
	return &r.report, err
}

func (r *campaignRun) periodsIn(d time.Duration) int {
	return int(d / r.setup.System.Period.Duration())
}

func (r *campaignRun) begin() error {
	const underWay = 1
	soonest := r.engine.Summary().Periods + underWay + 1 + uint64(r.periodsIn(startDelay))
	r.report.FirstPeriod = max(r.report.FirstPeriod, soonest)
	return r.handOver()
}

func (r *campaignRun) handOver() error {
	c, lead := r.report.Campaign, min(max(r.periodsIn(leadTime), minLead), maxLead)
	for index := r.report.Periods + uint64(len(r.ahead)); index < c.Periods && len(r.ahead) < lead; index++ {
		drawn := c.draw(r.setup.System, r.setup.Stretches, index)
		if len(r.ahead) >= minLead-1 && r.waiting()+len(drawn) > realtime.MaxInjections {
			break
		}
		r.ahead = append(r.ahead, drawn)
		if len(drawn) == 0 {
			continue
		}
		injections := make(scenario.Scenario, len(drawn))
		for i, e := range drawn {
			injections[i] = inPeriod(e, r.report.FirstPeriod+index)
		}
		if _, err := r.engine.Inject(r.setup, injections); err != nil {
			return err
		}
	}
	return nil
}

func (r *campaignRun) waiting() (injections int) {
	for _, drawn := range r.ahead {
		injections += len(drawn)
	}
	return injections
}

func (r *campaignRun) step(p *supervisor.Period) (done bool, err error) {
	if p.Number < r.report.FirstPeriod {
		return false, nil
	}
	if err := checkRecord(p, r.report.FirstPeriod+r.report.Periods); err != nil {
		return false, err
	}
	r.report.add(p, r.ahead[0])
	r.ahead = r.ahead[1:]
	r.progress(&r.report)
	return r.report.Periods == r.report.Campaign.Periods, r.handOver()
}

func (r *Report) add(p *supervisor.Period, drawn scenario.Scenario) {
	sys := p.Setup.System
	r.Periods++
	for _, e := range drawn {
		switch {
		case !happened(p, e):
			r.NoEffect++
		case e.Kind == scenario.Overrun:
			r.InjectedOverruns++
		default:
			r.InjectedFaults++
		}
	}
	r.WorstFinish, r.WorstLate = max(r.WorstFinish, timeline.MicrosOf(p.Finish)), max(r.WorstLate, timeline.MicrosOf(p.Late))
	r.HCMisses += uint64(len(p.Missed))
	r.SkippedPeriods += p.Skipped
	for job := range treefmt.JobID(periodicJobs(sys)) {
		if sys.TaskOf(job).Critical {
			r.HCMisses += p.Skipped
		} else {
			r.LCJobs++
		}
	}
	if len(p.Missed) > 0 && len(r.Misses) < maxMisses {
		r.Misses = append(r.Misses, Miss{p.Number, drawn.Format(sys), jobNames(sys, p.Missed), timeline.MicrosOf(p.Late)})
	}
	tally(p, func(id treefmt.TaskID) *Tally { return &r.Tasks[id].Tally })
	r.sum(sys)
}

func (r *Report) sum(sys *treefmt.System) {
	r.Faults, r.Overruns, r.LCDone = 0, 0, 0
	for id, t := range r.Tasks {
		r.Faults += t.Faults
		r.Overruns += t.Overruns
		if !sys.Tasks[id].Critical {
			r.LCDone += t.Done
		}
	}
	if r.LCJobs > 0 {
		r.QoS = float64(r.LCDone) / float64(r.LCJobs)
	}
	r.DeadlinesHeld = r.HCMisses == 0
}
