package spec

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func FuzzFirstForShell(f *testing.F) {
	f.Add("timeout 1 awk -v n=$N {print$NF} > out")
	f.Add("jq --arg $A")
	f.Fuzz(func(t *testing.T, line string) {
		argv := strings.Fields(line)
		if at := firstForShell(argv); at >= 0 {
			require.True(t, strings.ContainsAny(argv[at], "$~|&;<>"), argv[at])
		}
		require.Negative(t, firstForShell([]string{"sh", "-c", "true " + line}))
	})
}
