package process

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
	for text, want := range map[string]Answer{
		"ok\n": OK, "ok\r\n": OK, "ok and more\n": OK, "fault\n": Fault, "fault sensor off\n": Fault, checkFailed + "\n": CheckFailed,
		"": NoAnswer, "ok": NoAnswer,
		"\n": Garbled, "okay\n": Garbled, "ok\nok\n": Garbled, strings.Repeat("x", maxLine): Garbled,
	} {
		assert.Equal(t, want, parseAnswer([]byte(text)), "%q", text)
	}
}

func FuzzParseAnswer(f *testing.F) {
	f.Add("ok\n")
	f.Fuzz(func(t *testing.T, text string) {
		switch parseAnswer([]byte(text)) {
		case OK:
			assert.Equal(t, "ok", strings.Fields(text)[0])
			assert.Equal(t, len(text)-1, strings.IndexByte(text, '\n'))
		case NoAnswer:
			assert.Less(t, len(text), maxLine, "there must be room to read on")
		}
	})
}

func TestATasksEnvironmentHasEachVariableOnce(t *testing.T) {
	for _, name := range []string{"MCRT_TASK", "MCRT_PERIOD", "NOTIFY_SOCKET", "MCRT_TASKS"} {
		t.Setenv(name, "inherited")
	}
	env := (&Recipe{Name: "a"}).environment("/in", "/out")
	assert.Subset(t, env, []string{"MCRT_TASK=a", "MCRT_IN=/in", "MCRT_OUT=/out", "MCRT_TASKS=inherited"})
	assert.Equal(t, 1, strings.Count(strings.Join(env, "\n"), "=inherited"))
}
