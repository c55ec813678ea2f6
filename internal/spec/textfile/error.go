package textfile

import (
	"strconv"
	"strings"
)

// Error is a mistake in a user's file.
type Error struct {
	File   string // empty for input made in code
	Line   int    // from 1; 0 if it concerns the whole file
	Cause  string
	Remedy string
}

// Error reads "FILE:LINE: cause; remedy".
func (e *Error) Error() string {
	message := e.Cause
	if e.Remedy != "" {
		message += "; " + e.Remedy
	}
	switch {
	case e.File == "":
		return message
	case e.Line == 0:
		return e.File + ": " + message
	}
	return e.File + ":" + strconv.Itoa(e.Line) + ": " + message
}

// Quote makes a user's text fit for a message: escaped, and cut short if it is long.
func Quote(text string) string {
	const longest = 80
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "..."
	}
	return strconv.Quote(text)
}

// Nearest is the known word of which word is most likely a misspelling, if there is one.
func Nearest(word string, known []string) (nearest string, found bool) {
	word = strings.ToLower(word)
	bound := min(len(word)/3+1, 3) + 1
	for _, candidate := range known {
		if gap := len(candidate) - len(word); gap >= bound || -gap >= bound {
			continue
		}
		if d := editDistance(word, strings.ToLower(candidate)); d < bound && d < len(word) {
			nearest, found, bound = candidate, true, d
		}
	}
	return nearest, found
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0] = i + 1
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
