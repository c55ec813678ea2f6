package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestImportWarnsUntilAnAttributeIsMappedToTheTime(t *testing.T) {
	const graph = "digraph { a [Weight=4] }"
	for _, form := range []string{"--output=-", "--json"} {
		made := call(graph, "import", "-", form)
		assert.Zero(t, made.code)
		assert.Contains(t, made.stderr, "warning: no task's time was read")
	}
	mapped := call(graph, "import", "-", "--map", "Weight=wcet")
	assert.Contains(t, mapped.stdout, "wcet: 4ms")
	assert.NotContains(t, mapped.stderr, "warning")
}

func TestImportChoosesAProcessorOnlyIfNoFlagDoes(t *testing.T) {
	const file = "@GRAPH 0 {\nTASK a TYPE 1\n}\n@PE 0 {\n# type time\n0 1\n}\n@PE 1 {\n# type time\n1 2\n}\n"
	assert.Contains(t, call(file, "import", "-").stdout, "wcet: 2s")
	assert.Contains(t, call(file, "import", "-", "--processor", "0").stderr, "a table that can run every task: 1")
}
