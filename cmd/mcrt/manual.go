package main

import (
	"os"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"mcrt/cmd/mcrt/internal/manual"
)

func init() { commands = append(commands, newManual) }

func newManual() *cobra.Command {
	return &cobra.Command{
		Use:     "manual FOLDER",
		Short:   "Write the manual pages",
		Long:    "Write a manual page for each command, dated $SOURCE_DATE_EPOCH or today. 'make install' uses this.",
		Example: "  mcrt manual /usr/local/share/man/man1",
		Hidden:  true,
		Args:    arguments(cobra.ExactArgs(1)),
		RunE: func(cmd *cobra.Command, args []string) error {
			date := time.Now()
			if epoch, err := strconv.ParseInt(os.Getenv("SOURCE_DATE_EPOCH"), 10, 64); err == nil {
				date = time.Unix(epoch, 0)
			}
			return manual.Write(args[0], cmd.Root(), date.UTC())
		},
	}
}
