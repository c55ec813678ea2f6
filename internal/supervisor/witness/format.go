package witness

import (
	"errors"
	"fmt"
	"strconv"

	"mcrt/internal/spec/textfile"
)

// format is a tracepoint's layout. It differs between 32 and 64 bits, between versions, and
// on a real-time kernel, so it is read from the running one.
type format struct {
	id     uint64
	fields map[string]field
}

type field struct{ offset, size int16 }

var (
	idLine    = textfile.Pattern(`(?m)^ID: (\d{1,9})$`)
	fieldLine = textfile.Pattern(`(?m)^\s*field:[^;]*?(\w+)(?:\[\w*\])?;\s*offset:(\d{1,4});\s*size:(\d{1,4});`)
)

func parseFormat(text string) (format, error) {
	id := idLine().FindStringSubmatch(text)
	if id == nil {
		return format{}, errors.New("its format has no ID")
	}
	number := func(digits string) int { // the patterns admit only digits, and few
		n, _ := strconv.Atoi(digits)
		return n
	}
	f := format{id: uint64(number(id[1])), fields: map[string]field{}}
	for _, line := range fieldLine().FindAllStringSubmatch(text, -1) {
		f.fields[line[1]] = field{int16(number(line[2])), int16(number(line[3]))}
	}
	return f, nil
}

// offset finds a field, which must have the given size.
func (f format) offset(name string, size int16) (int16, error) {
	found, ok := f.fields[name]
	if !ok || found.size != size {
		return 0, fmt.Errorf("it has no field %s of %d bytes", name, size)
	}
	return found.offset, nil
}
