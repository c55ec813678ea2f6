package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"mcrt/internal/spec"
	"mcrt/treefmt"
)

// readSpec is for the commands after which a spec's programs run, and so prints its warnings.
func readSpec(cmd *cobra.Command, path string) (*treefmt.System, error) {
	sys, warnings, err := spec.ReadWithWarnings(path)
	for _, warning := range warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "mcrt: warning:", warning)
	}
	return sys, err
}
