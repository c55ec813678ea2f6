package manual

import (
	"fmt"
	"slices"
	"strings"
)

// roff collects a page in the man macros.
type roff struct{ strings.Builder }

func (r *roff) request(line string) { r.WriteString("." + line + "\n") }

func (r *roff) text(lines string) {
	for line := range strings.SplitSeq(lines, "\n") {
		r.WriteString(escape(line) + "\n")
	}
}

func (r *roff) item(term, meaning string) {
	r.request("TP")
	r.WriteString(`\fB` + escape(term) + `\fR` + "\n")
	r.text(meaning)
}

func (r *roff) verbatim(lines []string) {
	r.request("nf")
	r.text(strings.Join(lines, "\n"))
	r.request("fi")
}

// prose refills paragraphs, but for those with an indented line, which are tables or code.
func (r *roff) prose(text string) {
	indented := func(line string) bool { return strings.HasPrefix(line, " ") || strings.HasPrefix(line, "\t") }
	for i, paragraph := range strings.Split(strings.Trim(text, "\n"), "\n\n") {
		if i > 0 {
			r.request("PP")
		}
		if lines := strings.Split(paragraph, "\n"); slices.ContainsFunc(lines, indented) {
			r.verbatim(lines)
		} else {
			r.text(paragraph)
		}
	}
}

// escape keeps a line from being read as a request, and what is typed from being typeset.
func escape(line string) string {
	var out strings.Builder
	if strings.HasPrefix(line, ".") {
		out.WriteString(`\&`)
	}
	for _, c := range line {
		switch {
		case c == '\\':
			out.WriteString(`\e`)
		case c == '-':
			out.WriteString(`\-`)
		case c == '\'':
			out.WriteString(`\(aq`)
		case c == '`':
			out.WriteString(`\(ga`)
		case c > '~':
			fmt.Fprintf(&out, `\[u%04X]`, c)
		default:
			out.WriteRune(c)
		}
	}
	return out.String()
}
