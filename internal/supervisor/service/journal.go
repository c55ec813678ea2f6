package service

import (
	"bytes"
	"io"

	"github.com/coreos/go-systemd/v22/journal"
)

// priorities are syslog's, by the word with which a log line starts. "mcrt:" starts a fatal error.
var priorities = map[string]string{"mcrt": "<3>", "error": "<3>", "warning": "<4>"}

// ForJournal returns stderr, marking each line's priority if standard error leads to the journal.
func ForJournal(stderr io.Writer) io.Writer {
	if connected, _ := journal.StderrIsJournalStream(); connected {
		return journalWriter{stderr}
	}
	return stderr
}

// journalWriter takes whole lines.
type journalWriter struct{ out io.Writer }

func (j journalWriter) Write(lines []byte) (int, error) {
	var marked []byte
	for line := range bytes.Lines(lines) {
		word, _, _ := bytes.Cut(line, []byte(": "))
		marked = append(append(marked, priorities[string(word)]...), line...)
	}
	if _, err := j.out.Write(marked); err != nil {
		return 0, err
	}
	return len(lines), nil
}
