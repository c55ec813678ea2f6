// Package manual turns the command tree's help texts into manual pages, so that the two cannot
// differ. Commands come in and roff files go out, on the caller's thread.
package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Write puts a page for cmd, and one for each listed command below it, into folder.
func Write(folder string, cmd *cobra.Command, date time.Time) error {
	if err := os.MkdirAll(folder, 0o755); err != nil {
		return err
	}
	if err := os.WriteFile(filepath.Join(folder, name(cmd)+".1"), []byte(page(cmd, date)), 0o644); err != nil {
		return err
	}
	for _, child := range listed(cmd) {
		if err := Write(folder, child, date); err != nil {
			return err
		}
	}
	return nil
}

func name(cmd *cobra.Command) string {
	return strings.ReplaceAll(cmd.CommandPath(), " ", "-")
}

func listed(parent *cobra.Command) []*cobra.Command {
	var children []*cobra.Command
	for _, child := range parent.Commands() {
		if child.IsAvailableCommand() {
			children = append(children, child)
		}
	}
	return children
}

func page(cmd *cobra.Command, date time.Time) string {
	cmd.InitDefaultHelpFlag()
	var r roff
	r.request(fmt.Sprintf(`TH %s 1 %s "%s %s"`, strings.ToUpper(name(cmd)), date.Format(time.DateOnly), cmd.Root().Name(), cmd.Root().Version))
	r.request("SH NAME")
	r.text(name(cmd) + " - " + cmd.Short)
	r.request("SH SYNOPSIS")
	r.text(synopsis(cmd))
	if cmd.Long != "" {
		r.request("SH DESCRIPTION")
		r.prose(cmd.Long)
	}
	if children := listed(cmd); len(children) > 0 {
		r.request("SH COMMANDS")
		for _, child := range children {
			r.item(name(child)+"(1)", child.Short)
		}
	}
	r.request("SH OPTIONS")
	cmd.LocalFlags().VisitAll(r.option)
	cmd.InheritedFlags().VisitAll(r.option)
	if cmd.Example != "" {
		r.request("SH EXAMPLES")
		r.verbatim(strings.Split(cmd.Example, "\n"))
	}
	if cmd.HasParent() {
		r.request("SH SEE ALSO")
		r.text(name(cmd.Parent()) + "(1)")
	}
	return r.String()
}

func synopsis(cmd *cobra.Command) string {
	if cmd.HasAvailableSubCommands() {
		return cmd.CommandPath() + " COMMAND [flags]"
	}
	return cmd.UseLine()
}

func (r *roff) option(flag *pflag.Flag) {
	if flag.Hidden {
		return
	}
	term := "--" + flag.Name
	if flag.Shorthand != "" {
		term = "-" + flag.Shorthand + ", " + term
	}
	value, usage := pflag.UnquoteUsage(flag)
	switch flag.DefValue {
	case "", "0", "0s", "false", "[]":
	default:
		usage += " (default " + flag.DefValue + ")"
	}
	r.item(strings.TrimSpace(term+" "+value), usage)
}
