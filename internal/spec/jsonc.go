package spec

import (
	"bytes"
	"encoding/json"
	"errors"
	"path/filepath"
	"reflect"
	"strings"
	"unicode/utf8"

	"mcrt/internal/spec/textfile"
)

var jsonStart = textfile.Pattern(`^\s*\{\s*"`)

func meantAsJSON(name string, strict []byte) bool {
	return jsonStart().Match(strict) || strings.EqualFold(filepath.Ext(name), ".json")
}

// readEither reads YAML, or JSON as people write it. Much of that JSON is YAML too, to which a comment
// can be part of a value. YAML's reading wins if there is one, since stored specs keep their meaning.
func readEither(name string, text []byte) (*reading, error) {
	asYAML, err := readSystem(text)
	if json.Valid(text) {
		return asYAML, err
	}
	strict, firstBlank := strictJSON(text)
	if !meantAsJSON(name, strict) {
		return asYAML, err
	}
	syntax, broken := errors.AsType[*json.SyntaxError](json.Unmarshal(bytes.TrimRight(strict, " \t\n"), new(struct{})))
	_, notYAML := errors.AsType[yamlSyntaxError](err)
	switch {
	case err == nil && !broken && firstBlank < len(text):
		if asJSON, err := readSystem(strict); err != nil || !reflect.DeepEqual(asJSON.system, asYAML.system) {
			asYAML.warn(textfile.LineAt(text, firstBlank), "remove them all",
				"a comment or an unusual space, here or below, is read as part of a value, since the file is also YAML")
		}
	case err != nil && !broken:
		return readSystem(strict)
	case err != nil && (notYAML || firstBlank < int(syntax.Offset)):
		return nil, jsonMistake(strict, syntax)
	}
	return asYAML, err
}

func jsonMistake(strict []byte, syntax *json.SyntaxError) error {
	at := max(int(syntax.Offset)-1, 0)
	if bytes.HasPrefix(strict[at:], []byte("/*")) {
		return mistake(textfile.LineAt(strict, at), "close it with */", "not valid JSON: this comment has no end")
	}
	return mistake(textfile.LineAt(strict, at), "check the commas, quotes and brackets", "not valid JSON: %v", syntax)
}

// strictJSON writes spaces over the comments, odd characters and trailing commas outside strings, so that
// all else keeps its place. firstBlank is where the first comment or odd character was, or the text's length.
func strictJSON(text []byte) (strict []byte, firstBlank int) {
	strict, firstBlank = bytes.Clone(text), len(text)
	previous, comma := byte('['), -1
	for at, size := 0, 0; at < len(text); at += size {
		var filler bool
		size, filler = nextPiece(text[at:])
		switch c := text[at]; {
		case filler:
			blank(strict[at : at+size])
			firstBlank = min(firstBlank, at)
		case c == ' ' || c == '\t' || c == '\n':
		case c == ',' && previous != '[' && previous != '{':
			previous, comma = c, at
		default:
			if comma >= 0 && (c == ']' || c == '}') {
				strict[comma] = ' '
			}
			previous, comma = c, -1
		}
	}
	return strict, firstBlank
}

// nextPiece measures the string, comment or character with which text starts. A filler means nothing.
func nextPiece(text []byte) (size int, filler bool) {
	switch {
	case text[0] == '"':
		return stringSize(text), false
	case bytes.HasPrefix(text, []byte("//")):
		comment, _, _ := bytes.Cut(text, []byte("\n"))
		return len(comment), true
	case bytes.HasPrefix(text, []byte("/*")):
		if inside, _, closed := bytes.Cut(text[2:], []byte("*/")); closed {
			return len(inside) + len("/**/"), true
		}
		return len(text), false
	}
	r, size := utf8.DecodeRune(text)
	return size, isOdd(r)
}

func stringSize(text []byte) int {
	for at := 1; at < len(text); at++ {
		switch text[at] {
		case '\\':
			at++
		case '"', '\n':
			return at + 1
		}
	}
	return len(text)
}

func blank(text []byte) {
	for i, c := range text {
		if c != '\n' {
			text[i] = ' '
		}
	}
}
