package textfile

import (
	"regexp"
	"sync"
)

// Pattern compiles an expression at its first use. The daemon's processes are this binary too, and
// what is compiled at the start stays in each of them, although none reads a spec.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
