package importer

import (
	"fmt"
	"strings"

	"mcrt/internal/spec/textfile"
)

// block is an @LABEL of a TGFF file, with the lines between its braces if it has any.
type block struct {
	label    string // in upper case, without the @
	title    string // the label and what follows it
	line     int
	hasTasks bool
	columns  []string    // of its table of types, in lower case, from the comment above it
	rows     []row       // of that table, or all its lines if it has none
	own      []attribute // the values above that table, each named by the comment above it
}

func parseTGFF(text []byte) ([]*block, error) {
	var p tgffParser
	err := eachLine(text, func(line int, code, comment string) error {
		if p.line = line; p.inside && strings.TrimSpace(code) == "" {
			p.takeHeading(strings.Fields(strings.ToLower(comment)))
		}
		return p.statement(code)
	})
	if err != nil {
		return nil, err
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
	// headings are the comments of the open block that stand above a line, by the number of its rows before them.
	headings map[int][]string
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
		p.headings = map[int][]string{}
		p.blocks = append(p.blocks, &block{label: label, title: strings.Join(append([]string{"@" + label}, fields[1:]...), " "), line: p.line})
	case p.inside && len(fields) > 0:
		p.last().rows = append(p.last().rows, row{p.line, fields})
		p.last().hasTasks = p.last().hasTasks || strings.EqualFold(fields[0], "TASK")
	case !p.inside && (len(fields) > 0 || closes || opens && len(p.blocks) == 0):
		return mistake(p.line, "a block starts as in @TASK_GRAPH 0 {", "this stands outside any block")
	}
	p.inside = (p.inside || opens) && !closes
	return nil
}

// takeHeading starts the block's table at a comment that names its columns. The lines before are the block's own attributes.
func (p *tgffParser) takeHeading(words []string) {
	const mostColumns = 100 // a longer comment is prose
	b := p.last()
	if len(words) == 0 || len(words) > mostColumns || strings.Trim(words[0], "-=") == "" || b.columns != nil {
		return
	}
	if len(words) == 1 || words[0] != "type" || b.isGraph() {
		p.headings[len(b.rows)] = words
		return
	}
	for i, line := range b.rows {
		for j, text := range line.fields {
			key := fmt.Sprintf("line %d", line.line)
			if len(p.headings[i]) == len(line.fields) {
				key = p.headings[i][j]
			}
			b.own = append(b.own, attribute{key: key, text: text, line: line.line})
		}
	}
	b.columns, b.rows = words, nil
}

func (b *block) isGraph() bool {
	return strings.Contains(b.label, "GRAPH") || b.hasTasks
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
