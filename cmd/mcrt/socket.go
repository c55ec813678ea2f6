package main

import (
	"github.com/spf13/cobra"

	"mcrt/internal/supervisor/control"
)

// socketFlag adds --socket to one of the daemon's clients.
func socketFlag(cmd *cobra.Command) *string {
	return cmd.Flags().String("socket", "", "the daemon's socket `PATH` (default: $"+control.PathVariable+", else this user's daemon, else root's)")
}
