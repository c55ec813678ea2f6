package importer

import (
	"bytes"
	"slices"
	"strings"

	"mcrt/internal/spec"
	"mcrt/internal/spec/textfile"
)

// block is an @LABEL of a TGFF file, with the lines between its braces if it has any.
type block struct {
	label   string // in upper case, without the @
	title   string // the label and what follows it
	line    int
	columns []string // of its table of types, in lower case, from the comment above it
	rows    []row    // of that table, or all its lines if it has none
}

type row struct {
	line   int
	fields []string
}

func parseTGFF(text []byte) ([]*block, error) {
	const mostLines, longestLine = 2 * spec.MaxEdges, 64 << 10
	if bytes.Count(text, []byte("\n")) > mostLines {
		return nil, mistake(0, "split the graph", "there are too many lines: the limit is %d", mostLines)
	}
	var p tgffParser
	for line := range strings.Lines(string(text)) {
		if p.line++; len(line) > longestLine {
			return nil, mistake(p.line, "check that it is the right file", "the line is too long: the limit is 64 KiB")
		}
		code, comment, _ := strings.Cut(line, "#")
		if err := p.statement(code); err != nil {
			return nil, err
		}
		if p.inside && strings.TrimSpace(code) == "" {
			p.last().takeHeading(strings.Fields(strings.ToLower(comment)))
		}
	}
	if p.inside {
		return nil, mistake(p.last().line, "add its }, or check that the file is whole", "%s is never closed", textfile.Quote(p.last().title))
	}
	return p.blocks, nil
}

type tgffParser struct {
	blocks []*block
	inside bool
	line   int
}

func (p *tgffParser) last() *block { return p.blocks[len(p.blocks)-1] }

func (p *tgffParser) statement(code string) error {
	code, opens := strings.CutSuffix(strings.TrimSpace(code), "{")
	code, closes := strings.CutSuffix(code, "}")
	fields := strings.Fields(code)
	labelled := strings.HasPrefix(code, "@")
	switch {
	case p.inside && (opens || labelled):
		return mistake(p.line, "close the one above with }", "a block starts inside another")
	case labelled:
		label := strings.ToUpper(fields[0][1:])
		p.blocks = append(p.blocks, &block{label: label, title: strings.Join(append([]string{"@" + label}, fields[1:]...), " "), line: p.line})
	case p.inside && len(fields) > 0:
		p.last().rows = append(p.last().rows, row{p.line, fields})
	case !p.inside && (len(fields) > 0 || closes || opens && len(p.blocks) == 0):
		return mistake(p.line, "a block starts as in @TASK_GRAPH 0 {", "this stands outside any block")
	}
	p.inside = (p.inside || opens) && !closes
	return nil
}

// takeHeading starts the block's table at a comment that names its columns. The lines before are the block's own attributes.
func (b *block) takeHeading(words []string) {
	if len(words) > 1 && words[0] == "type" && b.columns == nil && !b.isGraph() {
		b.columns, b.rows = words, nil
	}
}

func (b *block) isGraph() bool {
	return strings.Contains(b.label, "GRAPH") || slices.ContainsFunc(b.rows, func(r row) bool { return r.keyword() == "TASK" })
}

func (r row) keyword() string { return strings.ToUpper(r.fields[0]) }

// match gives the fields that stand where form has a lower-case word. Its upper-case words must be there as they are.
func (r row) match(form string) (values []string, err error) {
	for i, word := range strings.Fields(form) {
		literal := word == strings.ToUpper(word)
		if i >= len(r.fields) || literal && !strings.EqualFold(r.fields[i], word) {
			return nil, mistake(r.line, "write "+form, "malformed %s", r.keyword())
		}
		if !literal {
			values = append(values, r.fields[i])
		}
	}
	return values, nil
}
