package realtime

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"mcrt/treefmt"
)

func TestRequestLine(t *testing.T) {
	assert.Equal(t, "5000000000 2 hi\n", string(Request{Period: 5e9, Attempt: 2, Mode: treefmt.Hi}.appendTo(nil)))
}

func TestParseAnswer(t *testing.T) {
	for text, want := range map[string]Cause{
		"ok\n": NoCause, "ok\r\n": NoCause, "ok and more\n": NoCause, "fault\n": TaskFault, "fault sensor off\n": TaskFault, CheckFailed + "\n": CheckerFault,
		"": OverBudget, "ok": OverBudget,
		"\n": Garbled, "okay\n": Garbled, "ok\nok\n": Garbled, strings.Repeat("x", MaxLine): Garbled,
	} {
		assert.Equal(t, want, ParseAnswer([]byte(text)), "%q", text)
	}
}

func FuzzParseAnswer(f *testing.F) {
	f.Add("ok\n")
	f.Fuzz(func(t *testing.T, text string) {
		switch ParseAnswer([]byte(text)) {
		case NoCause:
			assert.Equal(t, "ok", strings.Fields(text)[0])
			assert.Equal(t, len(text)-1, strings.IndexByte(text, '\n'))
		case OverBudget:
			assert.Less(t, len(text), MaxLine, "there must be room to read on")
		}
	})
}
