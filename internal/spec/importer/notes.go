package importer

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
)

// note is one remark, with the first few of the things that it concerns.
type note struct {
	lost     bool
	text     string
	examples []string
	more     int
}

// assume records a choice that the file did not make. Calls with one text make one note.
func (g *graph) assume(text string, concerning ...string) { g.note(false, text, concerning) }

// lose records something in the file that the system does not honour.
func (g *graph) lose(text string, concerning ...string) { g.note(true, text, concerning) }

func (g *graph) note(lost bool, text string, concerning []string) {
	const mostExamples, longestExample = 12, 120
	n := g.noted[text]
	if n == nil {
		n = &note{lost: lost, text: text}
		g.noted[text], g.notes = n, append(g.notes, n)
	}
	for _, example := range concerning {
		example = printable(example[:min(len(example), longestExample)])
		switch {
		case slices.Contains(n.examples, example):
		case len(n.examples) < mostExamples:
			n.examples = append(n.examples, example)
		default:
			n.more++
		}
	}
}

func (g *graph) writeNotes() {
	g.Assumed, g.Lost = []string{}, []string{}
	for _, n := range g.notes {
		text := n.text
		if len(n.examples) > 0 {
			text += ": " + strings.Join(n.examples, ", ")
		}
		if n.more > 0 {
			text += fmt.Sprintf(" and %d more", n.more)
		}
		if n.lost {
			g.Lost = append(g.Lost, text)
		} else {
			g.Assumed = append(g.Assumed, text)
		}
	}
}

// printable keeps a file's text from steering the terminal that shows a note.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, strings.ToValidUTF8(text, ""))
}
