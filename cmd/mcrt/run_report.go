package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"mcrt/internal/supervisor"
	"mcrt/internal/supervisor/runtext"
)

// runReport is the summary of a run, with what its extensions add.
type runReport struct {
	supervisor.Summary
	TDPViolations uint64 `json:"tdp_violations"`

	no     bool // the exit status is 1, even without an HC miss
	fields map[string]any
	lines  []string
}

// add puts a field in the JSON summary.
func (r *runReport) add(key string, value any) {
	if r.fields == nil {
		r.fields = map[string]any{}
	}
	r.fields[key] = value
}

// line puts a line in the text summary.
func (r *runReport) line(text string) { r.lines = append(r.lines, text) }

func (r *runReport) print(cmd *cobra.Command, asJSON bool) (err error) {
	if asJSON {
		err = r.printJSON(cmd)
	} else {
		lines := slices.Concat(runtext.Summary(r.Summary), r.lines, []string{runtext.Verdict(r.Summary)})
		_, err = fmt.Fprintf(cmd.OutOrStdout(), "\n%s\n", strings.Join(lines, "\n"))
	}
	if errors.Is(err, syscall.EPIPE) {
		return nil // the reader has seen enough
	}
	return err
}

func (r *runReport) printJSON(cmd *cobra.Command) error {
	object, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if len(r.fields) > 0 {
		added, err := json.Marshal(r.fields)
		if err != nil {
			return err
		}
		object = slices.Concat(object[:len(object)-1], []byte{','}, added[1:])
	}
	return printJSON(cmd, map[string]json.RawMessage{"summary": object})
}
