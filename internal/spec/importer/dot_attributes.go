package importer

import (
	"maps"
	"strings"
)

// longestValue bounds what is read of a value, since one default may be read again for every node or edge.
const longestValue = 100

// attribute is one value as a file writes it.
type attribute struct {
	key, text string // the key is in lower case
	line      int
	owner     string // for notes
	taken     bool   // the system has it
}

const (
	ofNode     = "a node's"
	ofEdge     = "an edge's"
	ofGraph    = "the graph's"
	ofSubgraph = "a subgraph's"
)

// attributes are values by key. The set is never changed once made, so that many nodes and edges can share it.
type attributes map[string]*attribute

func (a attributes) with(more attributes) attributes {
	if len(more) == 0 {
		return a
	}
	all := attributes{}
	maps.Copy(all, a)
	maps.Copy(all, more)
	return all
}

// takeWord takes a value if it has one of the words, and returns that word.
func (a attributes) takeWord(key string, words ...string) string {
	value := a[key]
	if value == nil {
		return ""
	}
	text := strings.ToLower(value.text[:min(len(value.text), longestValue)])
	for _, word := range words {
		if strings.Contains(text, word) {
			value.taken = true
			return word
		}
	}
	return ""
}

func (a attributes) invisible() bool { return a.takeWord("style", "invis") != "" }
