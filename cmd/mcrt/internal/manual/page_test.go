package manual

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEachListedCommandGetsAPage(t *testing.T) {
	nothing := func(*cobra.Command, []string) {}
	run := &cobra.Command{
		Use: "run TREE", Short: "Run it", Run: nothing,
		Long:    "Wakes in 5 µs.\n.tree files are C:\\trees.\n\nKeys:\n  a  'one'",
		Example: "  tool run a.tree",
	}
	run.Flags().IntP("priority", "p", 80, "real-time `LEVEL`")
	root := &cobra.Command{Use: "tool", Short: "Do things", Version: "v1"}
	root.AddCommand(run, &cobra.Command{Use: "secret", Hidden: true, Run: nothing})

	folder := t.TempDir()
	require.NoError(t, Write(folder, root, time.Date(2020, 2, 3, 0, 0, 0, 0, time.UTC)))

	assert.NoFileExists(t, filepath.Join(folder, "tool-secret.1"))
	index, err := os.ReadFile(filepath.Join(folder, "tool.1"))
	require.NoError(t, err)
	assert.Contains(t, string(index), "\\fBtool\\-run(1)\\fR\nRun it\n")
	got, err := os.ReadFile(filepath.Join(folder, "tool-run.1"))
	require.NoError(t, err)
	assert.Equal(t, `.TH TOOL-RUN 1 2020-02-03 "tool v1"
.SH NAME
tool\-run \- Run it
.SH SYNOPSIS
tool run TREE [flags]
.SH DESCRIPTION
Wakes in 5 \[u00B5]s.
\&.tree files are C:\etrees.
.PP
.nf
Keys:
  a  \(aqone\(aq
.fi
.SH OPTIONS
.TP
\fB\-h, \-\-help\fR
help for run
.TP
\fB\-p, \-\-priority LEVEL\fR
real\-time LEVEL (default 80)
.SH EXAMPLES
.nf
  tool run a.tree
.fi
.SH SEE ALSO
tool(1)
`, string(got))
}
