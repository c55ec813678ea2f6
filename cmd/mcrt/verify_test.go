package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan/paper"
	"mcrt/internal/spec"
	"mcrt/internal/testkit/verifytest"
	"mcrt/treefmt"
)

func TestVerifyInspectAndSimulateAgree(t *testing.T) {
	sys, err := spec.Read("../../examples/chain.yaml")
	require.NoError(t, err)
	tables, path := verifytest.Tables(t, sys, paper.Plan), filepath.Join(t.TempDir(), "chain.tree")
	write := func() {
		file, err := treefmt.Encode(sys, paper.Strategy, tables)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(path, file, 0o600))
	}
	output := func(status int, args ...string) string {
		var out strings.Builder
		root := newRoot()
		root.SetArgs(args)
		root.SetOut(&out)
		root.SetErr(&out)
		require.Equal(t, status, execute(root), "%v: %s", args, &out)
		return out.String()
	}

	write()
	require.Contains(t, output(exitFine, "verify", path), ": proved for every mix")
	require.JSONEq(t, `{"proved":true,"tables":14,"edges":13,"unreachable_tables":0}`, output(exitFine, "verify", path, "--json"))
	require.Contains(t, output(exitFine, "inspect", path, "--json"),
		`{"faults":1,"overrun":true,"qos":0,"lc_lost":1,"exact":true,"scenario":"overrun:t1/1,fault:t1/1","scenario_qos":0}`)

	tables[0].Checks[1].Fault = treefmt.NoTable
	write()
	require.Contains(t, output(exitNo, "verify", path), "NOT PROVED\n  table 0 breaks the edge rule at 7ms: t2 has no fault edge\n  scenario: fault:t2/1\n")
	var result verdict
	require.NoError(t, json.Unmarshal([]byte(output(exitNo, "verify", path, "--json")), &result))
	require.False(t, result.Proved)
	require.Contains(t, output(exitNo, "simulate", path, "--json", "--inject", result.Breach.Scenario), `"failed":["t2"`)

	require.NoError(t, os.Truncate(path, 100))
	for _, command := range []string{"verify", "inspect"} {
		require.Contains(t, output(exitBadInput, command, path), "truncated")
	}
}
