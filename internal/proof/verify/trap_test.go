package verify_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/proof/verify"
	"mcrt/internal/replay/scenario"
	"mcrt/internal/replay/sim"
	"mcrt/treefmt"
)

const lo, hi = treefmt.Lo, treefmt.Hi

func TestRecoveryPendingAtASecondSwitch(t *testing.T) {
	tree := func(a string) *draft {
		return newDraft(t, "faults: 2, recovery: 10us", hc("a", 4, 4), hc("b", 6, 6)).
			table(lo, 2, "a 0-4 fault=1", "b 0-6").
			table(lo, 1, "a 14-18", "b 4-6 fault=2").
			table(lo, 0, a, "b 16-22")
	}
	tree("a 14-18").isProved()
	message := tree("a 13-17").breaks(verify.RuleSupply, "fault:a/1,fault:b/1")
	require.Equal(t, "table 1 breaks the supply rule at 6us: after the fault of b, a may need 4us, and table 2 gives it 3us from 14us on, "+
		"when an earlier switch's delay is over; scenario: fault:a/1,fault:b/1; its replay shows that a fails", message)
}

func TestRecoveryPendingAtAThirdSwitch(t *testing.T) {
	tree := func(a string) *draft {
		return newDraft(t, "faults: 3, recovery: 10us", hc("a", 4, 4), hc("b", 6, 6), hc("c", 8, 8)).
			table(lo, 3, "a 0-4 fault=1", "b 0-6", "c 0-8").
			table(lo, 2, "a 14-18", "b 4-6 fault=2", "c 4-8").
			table(lo, 1, "a 14-18", "b 16-22", "c 6-8 fault=3").
			table(lo, 0, a, "b 16-22", "c 18-26")
	}
	tree("a 14-18").isProved()
	tree("a 13-17").breaks(verify.RuleSupply, "fault:a/1,fault:b/1,fault:c/1")
}

func TestRecoveryPendingAtAnOverrun(t *testing.T) {
	tree := func(a string) *draft {
		return newDraft(t, "faults: 1, recovery: 10us, mode_switch: 1us", hc("a", 4, 4), hc("b", 6, 8)).
			table(lo, 1, "a 0-4 fault=1", "b 0-6").
			table(lo, 0, "a 14-18", "b 4-6 overrun=2").
			table(hi, 0, a, "b 7-9")
	}
	tree("a 14-18").isProved()
	tree("a 13-17").breaks(verify.RuleSupply, "fault:a/1,overrun:b/1")
}

func TestModeSwitchPendingAtASecondSwitch(t *testing.T) {
	tree := func(c1, b2, c2 string) *draft {
		return newDraft(t, "faults: 1, recovery: 1us, mode_switch: 5us", hc("a", 4, 6), hc("b", 4, 4), hc("c", 7, 7)).
			table(lo, 1, "a 0-4 overrun=1", "b 0-4", "c 0-7").
			table(hi, 1, "a 9-11", "b check=4 fault=2", c1).
			table(hi, 0, "a 9-11", b2, c2)
	}
	tree("c 9-12", "b 9-13", "c 9-12").isProved()
	tree("c 9-12", "b 8-12", "c 9-12").breaks(verify.RuleSupply, "overrun:a/1,fault:b/1")
	tree("c 9-12", "b 9-13", "c 8-11").breaks(verify.RuleSupply, "overrun:a/1,fault:b/1")

	// Unheld, c may need 7 and gets 8; held, it needs 3 and gets 3. To set the 7 against the 3 would be wrong.
	tree("c 4-12", "b 9-13", "c 4-12").isProved()
}

func TestTwoChecksAtOneInstant(t *testing.T) {
	faults := func(afterA ...string) *draft {
		return newDraft(t, "faults: 1", hc("a", 4, 4), hc("b", 4, 4)).
			table(lo, 1, "a 0-4 fault=1", "b 0-4 fault=2").
			table(lo, 0, afterA...).
			table(lo, 0, "b 4-8") // a comes first, so it has passed
	}
	faults("a 4-8", "b check=4").isProved()
	faults("a 4-8").breaks(verify.RuleSupply, "fault:a/1")
	faults("a 4-8", "b check=3").breaks(verify.RuleSupply, "fault:a/1")

	overruns := func(b string) *draft {
		return newDraft(t, "faults: 0", hc("a", 4, 5), hc("b", 4, 6)).
			table(lo, 0, "a 0-4 overrun=1", "b 0-4").
			table(hi, 0, "a 4-5", b)
	}
	overruns("b 4-6").isProved()
	overruns("b check=4").breaks(verify.RuleSupply, "overrun:a/1,overrun:b/1")
}

func TestEnteringInTheMiddleOfASlice(t *testing.T) {
	tree := func(b string) *draft {
		return newDraft(t, "faults: 1, overhead: 1us", hc("a", 2, 2), hc("b", 7, 7)).
			table(lo, 1, "a 0-3 fault=1", "b 0-8").
			table(lo, 0, "a 3-6", b)
	}
	tree("b 0-9").isProved()
	tree("b 0-8").breaks(verify.RuleSupply, "fault:a/1")
}

func TestAJobThatOneTableDropsAndTheNextLists(t *testing.T) {
	tree := func(job string) *draft {
		return newDraft(t, "faults: 2", hc("a", 2, 2), job, lc("next", 2, "after: [x]")).
			table(lo, 2, "a 0-2 fault=1", "x 0-8", "next 8-10").
			table(lo, 1, "a 2-4 fault=2").
			table(lo, 0, "a 4-6", "x 0-8", "next 8-10")
	}
	tree(hc("x", 8, 8)).breaks(verify.RuleSupply, "fault:a/1")

	// The last table would give x 4 of the 6 that it lacks. So x must not resume, nor its successor start.
	proved := tree(lc("x", 8)).isProved()
	events, err := scenario.Parse(proved.System, "fault:a/1,fault:a/2")
	require.NoError(t, err)
	period := sim.New(proved).Run(events, 1)
	require.Equal(t, []string{"x", "next"}, period.Dropped)
	for _, s := range period.Slices {
		require.True(t, s.Task == "a" || s.End <= 2, "%+v", s)
	}
}
