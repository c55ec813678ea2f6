package spec

import (
	"bytes"
	"encoding/json"
	"errors"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"mcrt/internal/spec/textfile"
)

var yamlMessage = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)$`)

// syntaxMistake gives the YAML library's complaint a line and a remedy.
func syntaxMistake(text []byte, err error) error {
	parts := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(parts[1])
	line, problem := max(line, 1), parts[2]
	if strings.Contains(problem, "exceeded max depth") {
		return mistake(line, remedyShallower, "values are nested more than %d deep", maxDepth)
	}
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(struct{}))); ok {
			return mistake(textfile.LineAt(text, max(int(syntax.Offset)-1, 0)),
				"check the commas, quotes and brackets", "not valid JSON: %v", syntax)
		}
	}
	line = firstLineWith(text, err, line)
	written, remedy := lineOfText(text, line), "check the indentation, brackets and quotes"
	if strings.Contains(written, "\t") {
		remedy = "indent with spaces, not tabs"
	}
	return mistake(line, remedy, "not valid YAML: %.200s, at %s", problem, textfile.Quote(written))
}

// firstLineWith finds how many lines it takes to bring about err. The library names the start
// of the enclosing block instead, which for a misindented task is the top of the list.
func firstLineWith(text []byte, err error, otherwise int) int {
	const longestSearched = 512 << 10
	if len(text) > longestSearched {
		return otherwise
	}
	var ends []int
	end := 0
	for line := range bytes.Lines(text) {
		end += len(line)
		ends = append(ends, end)
	}
	return 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, again := yamlDocuments(text[:ends[i]])
		return again != nil && again.Error() == err.Error()
	})
}

func lineOfText(text []byte, number int) string {
	for line := range bytes.Lines(text) {
		if number--; number == 0 {
			return strings.TrimSuffix(string(line), "\n")
		}
	}
	return ""
}
