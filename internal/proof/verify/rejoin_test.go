package verify_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/proof/verify"
	"mcrt/treefmt"
)

// rejoinAt has the last table rejoin.
func (d *draft) rejoinAt(at treefmt.Micros) *draft {
	d.tables[len(d.tables)-1].Rejoin = at
	return d
}

// unchecked takes a job's check out of the last table, which so leaves the job to the root.
func (d *draft) unchecked() *draft {
	table := &d.tables[len(d.tables)-1]
	table.Checks = table.Checks[:len(table.Checks)-1]
	return d
}

func TestARejoinNeedsEveryHCJobToHaveCaughtUp(t *testing.T) {
	afterFault := func(lines ...string) *draft {
		return newDraft(t, "faults: 1, overhead: 1us", hc("a", 2, 2), hc("b", 10, 10)).
			table(lo, 1, "a 0-3 fault=1", "b 4-10 20-26").table(lo, 0, lines...)
	}
	afterFault("a 3-6", "b 6-12").unchecked().rejoinAt(12).isProved()
	afterFault("a 3-6", "b 6-17").rejoinAt(40).isProved()
	afterFault("a 3-6", "b 6-11").unchecked().rejoinAt(12).breaks(verify.RuleSupply, "fault:a/1")
	afterFault("a 3-6", "b 6-12").unchecked().rejoinAt(21).breaks(verify.RuleSupply, "fault:a/1")
	afterFault("a 3-6").rejoinAt(6).breaks(verify.RuleSupply, "fault:a/1")
	afterFault("a 3-6").rejoinAt(26).breaks(verify.RuleSupply, "fault:a/1")
}

func TestAJobThatIsLeftToTheRootNeedsOnlyItsLOBudget(t *testing.T) {
	newDraft(t, "faults: 0", hc("a", 2, 4), hc("b", 10, 15)).
		table(lo, 0, "a 0-2 overrun=1", "b 0-5 20-25").
		table(hi, 0, "a 2-4", "b 2-5").unchecked().rejoinAt(5).isProved()
}

func TestNoDelayMayOutlastARejoin(t *testing.T) {
	d := newDraft(t, "faults: 0, mode_switch: 10us", hc("a", 2, 3), hc("b", 2, 3, "release: 20us")).
		table(lo, 0, "a 0-2 overrun=1", "b 20-22").table(hi, 0, "a 4-5").rejoinAt(5)
	breach := agree(t, d.complete().open())
	require.NotNil(t, breach)
	require.Equal(t, verify.RuleRejoin, breach.Rule)
}

func TestUsersOfANameKeepTheRootsOrder(t *testing.T) {
	const bus = "uses: [bus]"
	afterFault := func(lines ...string) *draft {
		return newDraft(t, "faults: 1", hc("a", 2, 2, bus), hc("b", 2, 2, bus), lc("c", 2, bus)).
			table(lo, 1, "a 0-2 fault=1", "c 2-4", "b 4-6").table(lo, 0, lines...)
	}
	afterFault("a 2-4", "c 4-6", "b 6-8").isProved()
	afterFault("a 2-4", "b 4-6").isProved()
	afterFault("a 2-4", "b 3-5").breaks(verify.RuleUses, "fault:a/1")
	afterFault("b 2-4", "a 4-6").breaks(verify.RuleUses, "fault:a/1")
	afterFault("c 2-4", "a 4-6", "b 6-8").breaks(verify.RuleUses, "fault:a/1")
}
