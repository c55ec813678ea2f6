//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// values flattens a stream of JSON documents to paths such as "[0].tasks[2].name", each with "TYPE VALUE".
// An array's value is its length, and an object has none, so that it may gain keys.
func values(t *testing.T, text string) map[string]string {
	t.Helper()
	found := map[string]string{}
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			found[path] = "object"
			for key, member := range value {
				walk(path+"."+key, member)
			}
		case []any:
			found[path] = fmt.Sprint("array ", len(value))
			for i, element := range value {
				walk(fmt.Sprintf("%s[%d]", path, i), element)
			}
		default:
			found[path] = fmt.Sprintf("%T %[1]v", value)
		}
	}
	var documents []any
	for decoder := json.NewDecoder(strings.NewReader(text)); decoder.More(); {
		var document any
		require.NoError(t, decoder.Decode(&document), text)
		documents = append(documents, document)
	}
	require.NotEmpty(t, documents, "no JSON was printed")
	walk("", documents)
	return found
}

var index = regexp.MustCompile(`\[\d+]`)

// types maps paths such as "[].tasks[].name" to the types that occur there.
func types(t *testing.T, text string) map[string]string {
	t.Helper()
	seen := map[string][]string{}
	for path, value := range values(t, text) {
		path = index.ReplaceAllString(path, "[]")
		seen[path] = append(seen[path], strings.Fields(value)[0])
	}
	found := map[string]string{}
	for path, names := range seen {
		slices.Sort(names)
		found[path] = strings.Join(slices.Compact(names), " or ")
	}
	return found
}

// lost lists the release's entries that are missing or different today.
func lost(release, today map[string]string) (changes []string) {
	for path, was := range release {
		if today[path] != was {
			changes = append(changes, fmt.Sprintf("%s was %q, and is %q", path, was, today[path]))
		}
	}
	slices.Sort(changes)
	return changes
}

func TestLostFieldsAreReportedAndNewOnesAreNot(t *testing.T) {
	const release = `{"gone":1,"list":[{"retyped":1,"changed":1}]}`
	const today = `{"added":1,"list":[{"retyped":"1","changed":2}]}`
	assert.Equal(t, []string{
		`[].gone was "float64", and is ""`,
		`[].list[].retyped was "float64", and is "string"`,
	}, lost(types(t, release), types(t, today)))
	assert.Contains(t, lost(values(t, release), values(t, today)), `[0].list[0].changed was "float64 1", and is "float64 2"`)
}
