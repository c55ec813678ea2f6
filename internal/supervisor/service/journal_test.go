package service

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheJournalLearnsEachLinesPriority(t *testing.T) {
	var out strings.Builder
	fmt.Fprint(journalWriter{&out}, "warning: late\nreloaded: no error: fine\nerror: missed\nmcrt: no tree\n")
	assert.Equal(t, "<4>warning: late\nreloaded: no error: fine\n<3>error: missed\n<3>mcrt: no tree\n", out.String())
}

func TestAnyOtherLogIsLeftPlain(t *testing.T) {
	t.Setenv("JOURNAL_STREAM", "0:0") // inherited from a service, and since redirected
	var out strings.Builder
	fmt.Fprint(ForJournal(&out), "warning: late\n")
	assert.Equal(t, "warning: late\n", out.String())
}
