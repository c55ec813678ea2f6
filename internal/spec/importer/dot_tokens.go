package importer

import (
	"strings"

	"mcrt/internal/spec/textfile"
)

type tokenKind uint8

const (
	endOfFile tokenKind = iota
	mark                // punctuation, or an edge's arrow
	word                // a name, number or keyword
	quoted              // never a keyword
)

type token struct {
	kind tokenKind
	text string
	line int
}

// is reports whether t is the given mark or keyword.
func (t token) is(text string) bool {
	return (t.kind == mark || t.kind == word) && strings.EqualFold(t.text, text)
}

func (t token) isID() bool { return t.kind == word || t.kind == quoted }

// dotScanner holds the next token. After a mistake, which it keeps in err, that is the end of the file.
type dotScanner struct {
	rest string
	line int // of rest
	next token
	err  error
}

func (s *dotScanner) fail(err error) {
	if s.err == nil {
		s.err = err
	}
	s.rest, s.next = "", token{line: s.line}
}

// take returns the next token and moves on.
func (s *dotScanner) take() token {
	taken := s.next
	s.skipSpace()
	next := token{line: s.line}
	next.kind, next.text = s.scan()
	if s.err == nil {
		s.next = next
	}
	return taken
}

func (s *dotScanner) consume(n int) string {
	text := s.rest[:n]
	s.rest, s.line = s.rest[n:], s.line+strings.Count(text, "\n")
	return text
}

func (s *dotScanner) skipSpace() {
	for {
		s.consume(len(s.rest) - len(strings.TrimLeft(s.rest, " \t\n\f\v\u00a0")))
		switch {
		case strings.HasPrefix(s.rest, "//"), strings.HasPrefix(s.rest, "#"):
			comment, _, _ := strings.Cut(s.rest, "\n")
			s.consume(len(comment))
		case strings.HasPrefix(s.rest, "/*"):
			comment, _, closed := strings.Cut(s.rest[2:], "*/")
			if !closed {
				s.fail(mistake(s.line, "add its */", "a comment is never closed"))
				return
			}
			s.consume(len(comment) + 4)
		default:
			return
		}
	}
}

func (s *dotScanner) scan() (tokenKind, string) {
	switch {
	case s.rest == "":
		return endOfFile, ""
	case strings.HasPrefix(s.rest, "->"), strings.HasPrefix(s.rest, "--"):
		return mark, s.consume(2)
	case strings.IndexByte("{}[];,=:+", s.rest[0]) >= 0:
		return mark, s.consume(1)
	case s.rest[0] == '"':
		return quoted, s.scanString()
	case s.rest[0] == '<':
		return quoted, s.scanHTML()
	case s.rest[0] != '-' && !inWord(s.rest[0]):
		s.fail(mistake(s.line, "put a name that has it in double quotes", "unexpected %s", textfile.Quote(s.rest[:1])))
		return endOfFile, ""
	}
	n := 1
	for n < len(s.rest) && inWord(s.rest[n]) {
		n++
	}
	return word, s.consume(n)
}

// inWord lets digits and letters mix, so that wcet=1.5ms needs no quotes.
func inWord(c byte) bool {
	return c == '_' || c == '.' || c >= 0x80 || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

var unescape = strings.NewReplacer(`\\`, `\\`, `\"`, `"`, "\\\n", "")

func (s *dotScanner) scanString() string {
	for n := 1; n < len(s.rest); n++ {
		switch s.rest[n] {
		case '\\':
			n++
		case '"':
			return unescape.Replace(s.consume(n + 1)[1:n])
		}
	}
	s.fail(mistake(s.line, `add its "`, "a string is never closed"))
	return ""
}

func (s *dotScanner) scanHTML() string {
	depth := 0
	for n := range len(s.rest) {
		switch s.rest[n] {
		case '<':
			depth++
		case '>':
			if depth--; depth == 0 {
				return s.consume(n + 1)[1:n]
			}
		}
	}
	s.fail(mistake(s.line, "add its >", "an HTML label is never closed"))
	return ""
}
