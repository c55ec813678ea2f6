package treefmt_test

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "mcrt/treefmt" //nolint:revive // the literals below are all of this package
)

// sampleWithRates is what testdata/v2-rates.tree holds, so it must never change. The slow job is half done at the rejoin.
func sampleWithRates() (*System, []Table) {
	sys := &System{
		Name: "rates", Period: 100, Cores: 1, Faults: 1, Overhead: 1,
		Tasks: []Task{
			{Name: "fast", Critical: true, WCET: 9, WCETHigh: 9, Period: 50, Deadline: 50, Core: AnyCore, Reads: []TaskID{1}, Uses: []string{"bus"}},
			{Name: "slow", NoRetry: true, WCET: 38, WCETHigh: 38, Period: 100, Deadline: 100, Core: AnyCore, Reads: []TaskID{0}},
		},
		Jobs:   []Job{{Task: 0, Number: 1, Deadline: 50}, {Task: 0, Number: 2, Release: 50, Deadline: 100}, {Task: 1, Number: 1, Deadline: 100}},
		Chains: []Chain{{Name: "loop", Through: []TaskID{0, 1, 0}, Within: 250}, {Name: "one", Through: []TaskID{1}}},
	}
	return sys, []Table{
		{
			Faults: 1, Slices: []Slice{slice(0, 0, 0, 10), slice(2, 0, 10, 30), slice(1, 0, 50, 60), slice(2, 0, 60, 80)},
			Checks: []Check{check(0, 10, 1, NoTable), check(1, 60, 2, NoTable), check(2, 80, NoTable, NoTable)},
		},
		{Slices: []Slice{slice(0, 0, 10, 20), slice(2, 0, 20, 40)}, Checks: []Check{check(0, 20, NoTable, NoTable)}, Rejoin: 40},
		{Slices: []Slice{slice(1, 0, 60, 70), slice(2, 0, 70, 90)}, Checks: []Check{check(1, 70, NoTable, NoTable), check(2, 90, NoTable, NoTable)}, Rejoin: 90},
	}
}

func encodeRates(t testing.TB) []byte {
	sys, tables := sampleWithRates()
	file, err := Encode(sys, "by hand", tables)
	require.NoError(t, err)
	return file
}

func TestVersion2WithRejoinsIsTheGoldenFile(t *testing.T) {
	golden, err := os.ReadFile("testdata/v2-rates.tree")
	require.NoError(t, err)
	assert.Equal(t, golden, encodeRates(t))
	tree, err := Open(golden)
	require.NoError(t, err)
	sys, tables := sampleWithRates()
	assert.Equal(t, sys, tree.System)
	for id, want := range tables {
		assert.Equal(t, want, tree.Table(TableID(id)))
	}
	// From 20 the table gives 19, and the root 19 more.
	assert.Equal(t, Micros(20), tree.Row(tree.Next(tree.Next(tree.First(1)))).Grant(0).LastCall)
}

func TestAMisplacedRejoinIsRefused(t *testing.T) {
	for want, spoil := range map[string]func([]Table){
		"goes on after its rejoin":  func(tables []Table) { tables[1].Rejoin = 39 },
		"the rejoin at 90us is out": func(tables []Table) { tables[0].Rejoin = 90 },
		"the fault edge at 60us":    func(tables []Table) { tables[0].Checks[1].Fault = 1 },
		"frame 4 is impossible":     func(tables []Table) { tables[2].Rejoin = 101 },
	} {
		sys, tables := sampleWithRates()
		spoil(tables)
		file, err := Encode(sys, "by hand", tables)
		if err == nil {
			_, err = Open(file)
		}
		assert.ErrorContains(t, err, want)
	}
}
