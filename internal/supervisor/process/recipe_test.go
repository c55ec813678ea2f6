package process

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestATasksEnvironmentHasEachVariableOnce(t *testing.T) {
	for _, name := range []string{"MCRT_TASK", "MCRT_PERIOD", "MCRT_JOB", "MCRT_DEADLINE", "MCRT_PROTOCOL", "NOTIFY_SOCKET", "MCRT_TASKS"} {
		t.Setenv(name, "inherited")
	}
	env := (&Recipe{Name: "a"}).environment("/in", "/out")
	assert.Subset(t, env, []string{"MCRT_TASK=a", "MCRT_IN=/in", "MCRT_OUT=/out", "MCRT_TASKS=inherited"})
	assert.Equal(t, 1, strings.Count(strings.Join(env, "\n"), "=inherited"))
}
