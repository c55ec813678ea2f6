package spec

import (
	"bytes"
	"encoding/json"
	"fmt"

	"go.yaml.in/yaml/v3"
)

// jsonParser makes YAML's nodes from JSON. The YAML parser would do for most of it,
// but refuses surrogate pairs and some white space that JSON allows.
type jsonParser struct {
	text    []byte
	decoder *json.Decoder
	offset  int64
	line    int // of offset
}

func parseJSON(text []byte) (*yaml.Node, error) {
	p := jsonParser{text: text, decoder: json.NewDecoder(bytes.NewReader(text)), line: 1}
	p.decoder.UseNumber()
	return p.value(0)
}

func (p *jsonParser) token() (json.Token, error) {
	token, err := p.decoder.Token()
	end := p.decoder.InputOffset()
	p.line += bytes.Count(p.text[p.offset:end], []byte("\n"))
	p.offset = end
	if err != nil {
		return nil, mistake(p.line, "check the commas, quotes and brackets", "not valid JSON: %v", err)
	}
	return token, nil
}

func (p *jsonParser) value(depth int) (*yaml.Node, error) {
	token, err := p.token()
	if err != nil {
		return nil, err
	}
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: p.line}
	switch token := token.(type) {
	case json.Delim:
		node.Kind = yaml.SequenceNode
		if token == '{' {
			node.Kind = yaml.MappingNode
		}
		return node, p.members(node, depth+1)
	case nil:
		node.Tag = "!!null"
	case string:
		node.Value, node.Style = token, yaml.DoubleQuotedStyle
	default:
		node.Value = fmt.Sprint(token)
	}
	return node, nil
}

func (p *jsonParser) members(parent *yaml.Node, depth int) error {
	if depth > maxDepth {
		return mistake(p.line, remedyShallower, "values are nested more than %d deep", maxDepth)
	}
	for p.decoder.More() {
		member, err := p.value(depth)
		if err != nil {
			return err
		}
		parent.Content = append(parent.Content, member)
	}
	_, err := p.token()
	return err
}
