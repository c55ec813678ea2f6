package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// Decode turns a file's bytes into UTF-8 with \n line ends. Decoding twice changes nothing.
// A legacy code page is refused unless the file declares it, since nothing else says which one it is.
func Decode(name string, raw []byte) ([]byte, error) {
	text := raw
	if marked := markedEncoding(raw); marked != nil {
		var err error
		if text, err = marked.NewDecoder().Bytes(raw); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	text = bytes.TrimLeft(text, byteOrderMark)
	if bytes.IndexByte(text, '\r') >= 0 {
		text = bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n"))
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	if at := firstNonText(text); at >= 0 {
		return nil, &Error{
			File: name, Line: LineAt(text, at),
			Cause:  fmt.Sprintf("byte 0x%02x is not UTF-8 text", text[at]),
			Remedy: "check that it is the right file, and save it as UTF-8",
		}
	}
	return text, nil
}

// NewReader decodes a stream as it arrives, for input that is answered line by line.
// Line ends are left alone: bufio.ScanLines takes both \n and \r\n.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	// One read, so that a short first line from a pipe is not held back. An error comes again on the next.
	_, _ = buffered.Peek(1)
	head, _ := buffered.Peek(buffered.Buffered())
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(buffered)
	}
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = buffered.Discard(len(byteOrderMark))
	}
	return buffered
}

// LineAt is the line, from 1, on which the byte at offset stands.
func LineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:min(offset, len(text))], []byte("\n"))
}

// declaresLatin matches XML's encoding="ISO-8859-1" and DOT's charset=latin1.
var declaresLatin = Pattern(`(?i)\b(encoding|charset)\s*=\s*["']?(iso[-_]?8859-1|latin-?1|windows-1252)\b`)

// markedEncoding is the encoding that the file itself shows, or nil for UTF-8.
func markedEncoding(raw []byte) encoding.Encoding {
	if wide := wideEncoding(raw); wide != nil {
		return wide
	}
	if !utf8.Valid(raw) && declaresLatin().Match(raw[:min(len(raw), 1024)]) {
		return charmap.Windows1252
	}
	return nil
}

// wideEncoding knows UTF-16 and UTF-32 by their marks, and unmarked UTF-16 by the zero half of an ASCII character.
func wideEncoding(head []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), starts("\xfe\xff"), len(head) >= 2 && head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case len(head) >= 2 && head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// firstNonText is the offset of the first NUL or invalid byte, or -1.
func firstNonText(text []byte) int {
	if utf8.Valid(text) {
		return bytes.IndexByte(text, 0)
	}
	for at := 0; ; {
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			return at
		}
		at += size
	}
}
