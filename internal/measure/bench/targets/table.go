package main

import (
	"fmt"
	"io"
)

// table gathers the results.
type table struct {
	rows   [][4]string
	missed bool
}

// judge adds a row that has a target.
func (t *table) judge(measure, target string, met bool, figure string, args ...any) {
	result := "met"
	if !met {
		result, t.missed = "**missed**", true
	}
	t.rows = append(t.rows, [...]string{measure, target, fmt.Sprintf(figure, args...), result})
}

// inform adds a row that has none.
func (t *table) inform(measure, figure string, args ...any) {
	t.rows = append(t.rows, [...]string{measure, "", fmt.Sprintf(figure, args...), ""})
}

// compare adds a row whose target is a ratio to a figure of the same run.
func (t *table) compare(measure string, ours, theirs, limit float64, unit string) {
	t.judge(measure, fmt.Sprintf("at most %g×", limit), ours <= limit*theirs, "%.2f× (%.1f against %.1f %s)", ours/theirs, ours, theirs, unit)
}

func (t *table) write(w io.Writer) {
	fmt.Fprintln(w, "| measure | target | figure | result |\n|---|---|---|---|")
	for _, row := range t.rows {
		fmt.Fprintf(w, "| %s | %s | %s | %s |\n", row[0], row[1], row[2], row[3])
	}
}
