// Package scenario reads and writes scenarios: what the world does to a system's attempts.
//
// Text goes in, and events that name jobs come out. A Scenario is read-only, for any thread, and
// asking it about an attempt allocates nothing.
package scenario

import (
	"fmt"
	"strconv"
	"strings"

	"mcrt/treefmt"
)

// Kind is what happens to an attempt.
type Kind uint8

// The kinds of event.
const (
	Fault   Kind = iota // its check fails
	Overrun             // it needs all of wcet_high; if LC, it never ends
)

// Kinds lists every Kind, in order.
var Kinds = [...]Kind{Fault, Overrun}

func (k Kind) String() string {
	if k == Overrun {
		return "overrun"
	}
	return "fault"
}

// MarshalText makes a Kind a word in JSON.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads that word, in any letter case.
func (k *Kind) UnmarshalText(text []byte) error {
	switch strings.ToLower(string(text)) {
	case "fault":
		*k = Fault
	case "overrun":
		*k = Overrun
	default:
		return errForm
	}
	return nil
}

// Period counts periods from 1.
type Period int64

// AnyPeriod is the Period of an event that names none.
const AnyPeriod Period = 0

// Event is one thing that happens to one attempt.
type Event struct {
	Kind    Kind
	Job     treefmt.JobID
	Attempt int // from 1
	Period  Period
}

// Scenario is a set of events; their order does not matter.
type Scenario []Event

// Has reports whether the scenario holds the given event, for its period or for any.
func (s Scenario) Has(e Event) bool {
	for _, own := range s {
		if own.Job == e.Job && own.Kind == e.Kind && own.Attempt == e.Attempt && (own.Period == AnyPeriod || own.Period == e.Period) {
			return true
		}
	}
	return false
}

// Format writes s as Parse reads it.
func (s Scenario) Format(sys *treefmt.System) string {
	if len(s) == 0 {
		return "none"
	}
	parts := make([]string, len(s))
	for i, e := range s {
		parts[i] = e.Kind.String() + ":" + sys.JobName(e.Job) + "/" + strconv.Itoa(e.Attempt)
		if e.Period != AnyPeriod {
			parts[i] += "@" + strconv.FormatInt(int64(e.Period), 10)
		}
	}
	return strings.Join(parts, ",")
}

// OnePeriod is the period that the scenario's events name, or the first if they name none.
func (s Scenario) OnePeriod() (Period, error) {
	named := AnyPeriod
	for _, e := range s {
		if e.Period != AnyPeriod && named != AnyPeriod && e.Period != named {
			return 0, fmt.Errorf("the scenario names periods %d and %d, but a replay is of one period; give each its own scenario", named, e.Period)
		}
		named = max(named, e.Period)
	}
	return max(named, 1), nil
}
