package spec

import (
	"path"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcrt/internal/spec/textfile"
)

var (
	shellExpansion = textfile.Pattern(`\$[A-Za-z_({]|^~/`)
	shellOperator  = textfile.Pattern(`^(\|[|&]?|&&?|;|<{1,3}|[\d&]?>>?(&\d|[A-Za-z./].*)?)$`)

	// wrappers run a program that one of their arguments names.
	wrappers = textfile.Pattern(`^(env|exec|nice|ionice|chrt|taskset|timeout|stdbuf|nohup|setsid|setpriv|sudo|doas|flock|chroot|` +
		`unshare|nsenter|busybox|xargs|find|time|strace|docker|podman|systemd-run)$`)
)

// ownSyntax lists the programs for which some arguments are rightly written as if for a shell, and finds those.
var ownSyntax = []struct {
	programs func() *regexp.Regexp
	find     func(args []string) []int
}{
	{textfile.Pattern(`^((ba|da|a|z|k|mk|c|tc|fi)?sh|su|runuser|flock|script|psql)$`), after(`^(-[a-z]*c[a-z]*|--command)$`)},
	{textfile.Pattern(`^(python|pypy)[\d.]*$`), interpreted(`^-[A-Za-z]*c$`)},
	{textfile.Pattern(`^(perl|ruby|node|nodejs|lua|luajit|php|Rscript)[\d.]*$`), interpreted(`^(-\w*[eEpr]|--eval)$`)},
	{textfile.Pattern(`^([gmn]?awk|sed|[jy]q|[ef]?grep)$`), firstOperand},
	{textfile.Pattern(`^(sed|[ef]?grep)$`), after(`^(-[A-Za-z]*e|--expression|--regexp)$`)},
	{textfile.Pattern(`^([gmn]?awk|cut|paste|sort|join|column)$`), after(`^(-[Fdts]|--delimiter)$`)},
	{textfile.Pattern(`^(ssh|watch|envsubst)$`), matching(``)},
	{textfile.Pattern(`^find$`), matching(`^;$`)},
	{textfile.Pattern(`^(test|\[|expr|tr)$`), matching(`^[<>|&;]$`)},
}

// warnOfShellSyntax finds the first word under key that was written for a shell, and reaches none.
func (r *reading) warnOfShellSyntax(task, key string, words []*yaml.Node) {
	argv := make([]string, len(words))
	for i, word := range words {
		argv[i] = asWritten(resolve(word))
	}
	if at := firstForShell(argv); at >= 0 {
		r.warn(words[at].Line, "for a shell, write "+key+": [sh, -c, 'LINE']",
			"task %s: no shell reads its %s, so %s is passed as %s", textfile.Quote(task), key, textfile.Quote(argv[at]), passedAs(words[at]))
	}
}

// asWritten gives back the lone > or | of a block list, which YAML takes for an empty text.
func asWritten(word *yaml.Node) string {
	switch {
	case word.Value == "" && word.Style == yaml.FoldedStyle:
		return ">"
	case word.Value == "" && word.Style == yaml.LiteralStyle:
		return "|"
	}
	return word.Value
}

func passedAs(word *yaml.Node) string {
	if resolve(word).Value == "" {
		return "an empty argument"
	}
	return "written"
}

// firstForShell is the place of the first argument that only a shell would make sense of, or -1.
func firstForShell(argv []string) int {
	forShell := func(word string) bool { return shellExpansion().MatchString(word) || shellOperator().MatchString(word) }
	if !slices.ContainsFunc(argv, forShell) {
		return -1
	}
	understood := understoodArguments(argv)
	for i, word := range argv {
		if !understood[i] && forShell(word) {
			return i
		}
	}
	return -1
}

func understoodArguments(argv []string) []bool {
	const farthestWrapped = 64 // keeps the work linear in a command's length
	understood, programs := make([]bool, len(argv)), argv[:1]
	if wrappers().MatchString(path.Base(argv[0])) {
		programs = argv[:min(len(argv), farthestWrapped)]
	}
	for i, program := range programs {
		for _, syntax := range ownSyntax {
			if syntax.programs().MatchString(path.Base(program)) {
				for _, at := range syntax.find(argv[i+1:]) {
					understood[i+1+at] = true
				}
			}
		}
	}
	return understood
}

func matching(pattern string) func([]string) []int {
	wanted := textfile.Pattern(pattern)
	return func(args []string) (found []int) {
		for i, arg := range args {
			if wanted().MatchString(arg) {
				found = append(found, i)
			}
		}
		return found
	}
}

// after finds the operand that follows each such option.
func after(option string) func([]string) []int {
	wanted := textfile.Pattern(option)
	return func(args []string) (found []int) {
		due := false
		for i, arg := range args {
			if due && !strings.HasPrefix(arg, "-") {
				found, due = append(found, i), false
			}
			due = due || wanted().MatchString(arg)
		}
		return found
	}
}

// interpreted is after for an interpreter. Once a script's file is named, the options are that script's.
func interpreted(option string) func([]string) []int {
	find := after(option)
	return func(args []string) []int {
		if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
			return nil
		}
		return find(args)
	}
}

// optionValues is how many values these options of awk and jq take.
var optionValues = map[string]int{"-F": 1, "-v": 1, "--arg": 2, "--argjson": 2, "--slurpfile": 2, "--rawfile": 2}

// firstOperand finds the script of awk and the like, unless -f takes it from a file.
func firstOperand(args []string) []int {
	for i := 0; i < len(args) && args[i] != "-f"; i += 1 + optionValues[args[i]] {
		if !strings.HasPrefix(args[i], "-") {
			return []int{i}
		}
	}
	return nil
}
