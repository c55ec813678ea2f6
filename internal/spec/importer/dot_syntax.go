package importer

import (
	"bytes"
	"maps"
	"slices"
	"strings"

	"mcrt/internal/spec"
	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// drawing is a DOT graph with its defaults applied and its subgraphs flattened.
type drawing struct {
	name       string
	attributes attributes
	nodes      []*dotNode
	edges      []dotEdge
}

// attributes are values by lower-case key. One is never changed once made, so that many nodes and edges can share it.
type attributes map[string]token

type dotNode struct {
	name       string
	line       int
	attributes attributes
}

type dotEdge struct {
	from, to   *dotNode
	line       int
	style, dir string
}

// body is what is in force between one pair of braces.
type body struct {
	depth      int
	node, edge attributes // defaults
	members    []*dotNode
}

type dotParser struct {
	dotScanner
	drawing
	byName map[string]*dotNode
	ignore func(key string)
}

// parseDOT keeps the attributes that mean something to readDOT, and passes the keys of others to ignore.
func parseDOT(text []byte, ignore func(key string)) (*drawing, error) {
	if bytes.Count(text, []byte("->")) > spec.MaxEdges {
		return nil, tooManyEdges(0)
	}
	p := dotParser{dotScanner: dotScanner{rest: string(text), line: 1}, byName: map[string]*dotNode{}, ignore: ignore}
	p.take()
	p.accept("strict")
	if p.next.is("graph") {
		return nil, mistake(p.next.line, "write digraph, with -> from each task to those that wait for it", "the graph is undirected")
	}
	p.expect("digraph")
	if p.next.isID() {
		p.name = p.id().text
	}
	p.braces(&body{})
	if p.next.kind != endOfFile {
		p.fail(mistake(p.next.line, "keep one graph in a file, and check the braces", "there is more after the graph's end"))
	}
	return &p.drawing, p.err
}

func (p *dotParser) accept(text string) bool {
	found := p.next.is(text)
	if found {
		p.take()
	}
	return found
}

func (p *dotParser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(text)
	}
}

func (p *dotParser) unexpected(wanted string) {
	found := textfile.Quote(p.next.text)
	if p.next.kind == endOfFile {
		found = "the end of the file"
	}
	p.fail(mistake(p.next.line, "check the brackets, and quote names that have spaces or punctuation", "expected %s, but found %s", wanted, found))
}

// id reads a name or a value, which may be several strings joined by +.
func (p *dotParser) id() token {
	if !p.next.isID() {
		p.unexpected("a name")
	}
	id := p.take()
	parts := []string{id.text}
	for id.kind == quoted && p.accept("+") {
		if p.next.kind != quoted {
			p.unexpected("a string")
		}
		parts = append(parts, p.take().text)
	}
	id.text = strings.Join(parts, "")
	return id
}

func (p *dotParser) braces(b *body) {
	if b.depth > maxDepth {
		p.fail(mistake(p.next.line, "check that it is the right file", "subgraphs are nested more than %d deep", maxDepth))
	}
	p.expect("{")
	for p.err == nil && !p.accept("}") {
		if !p.accept(";") {
			p.statement(b)
		}
	}
}

func (p *dotParser) statement(b *body) {
	switch {
	case p.next.kind == endOfFile:
		p.unexpected("}")
	case p.accept("node"):
		b.node = b.node.with(p.attributeLists())
	case p.accept("edge"):
		b.edge = b.edge.with(p.attributeLists())
	case p.accept("graph"):
		p.setGraph(b, p.attributeLists())
	case p.next.is("{") || p.next.is("subgraph"):
		p.chain(b, p.subgraph(b), false)
	default:
		id := p.id()
		if p.accept("=") {
			p.setGraph(b, p.assign(nil, id, p.id()))
		} else {
			p.chain(b, p.nodeList(b, id), true)
		}
	}
}

func (p *dotParser) setGraph(b *body, set attributes) {
	if b.depth == 0 {
		p.attributes = p.attributes.with(set)
		return
	}
	for _, key := range slices.Sorted(maps.Keys(set)) {
		p.ignore("a subgraph's " + key)
	}
}

func (p *dotParser) subgraph(outer *body) []*dotNode {
	if p.accept("subgraph") && p.next.isID() {
		p.id()
	}
	inner := body{depth: outer.depth + 1, node: outer.node, edge: outer.edge}
	p.braces(&inner)
	seen := map[*dotNode]bool{}
	members := slices.DeleteFunc(inner.members, func(n *dotNode) bool {
		repeated := seen[n]
		seen[n] = true
		return repeated
	})
	outer.members = append(outer.members, members...)
	return members
}

// nodeList reads "a, b:port", of which the first name has been taken.
func (p *dotParser) nodeList(b *body, id token) (nodes []*dotNode) {
	for ; p.err == nil; id = p.id() {
		node := p.byName[id.text]
		if node == nil {
			if len(p.nodes) == treefmt.MaxJobs {
				p.fail(tooManyTasks(id.line))
			}
			node = &dotNode{id.text, id.line, b.node}
			p.byName[id.text], p.nodes = node, append(p.nodes, node)
		}
		nodes = append(nodes, node)
		for p.accept(":") {
			p.id()
		}
		if !p.accept(",") {
			break
		}
	}
	b.members = append(b.members, nodes...)
	return nodes
}

// chain reads the rest of a statement that starts with nodes: any arrows, and then attributes.
func (p *dotParser) chain(b *body, from []*dotNode, named bool) {
	var edges []dotEdge
	arrows := false
	for line := p.next.line; p.accept("->"); line = p.next.line {
		var to []*dotNode
		if p.next.is("{") || p.next.is("subgraph") {
			to = p.subgraph(b)
		} else {
			to = p.nodeList(b, p.id())
		}
		if int64(len(p.edges)+len(edges))+int64(len(from))*int64(len(to)) > spec.MaxEdges {
			p.fail(tooManyEdges(line))
			return
		}
		for _, tail := range from {
			for _, head := range to {
				edges = append(edges, dotEdge{from: tail, to: head, line: line})
			}
		}
		from, arrows = to, true
	}
	if p.next.is("--") {
		p.fail(mistake(p.next.line, "write ->", "the edge is undirected"))
	}
	own := p.attributeLists()
	if named && !arrows {
		for _, node := range from {
			node.attributes = node.attributes.with(own)
		}
	}
	p.addEdges(edges, b.edge, own)
}

func (p *dotParser) addEdges(edges []dotEdge, defaults, own attributes) {
	if len(edges) == 0 {
		return
	}
	all := defaults.with(own)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		if key != "style" && key != "dir" {
			p.ignore("an edge's " + key)
		}
	}
	style, dir := all.keyword("style"), all.keyword("dir")
	for _, edge := range edges {
		edge.style, edge.dir = style, dir
		p.edges = append(p.edges, edge)
	}
}

func (p *dotParser) attributeLists() (set attributes) {
	for p.accept("[") {
		for p.err == nil && !p.accept("]") {
			key := p.id()
			p.expect("=")
			set = p.assign(set, key, p.id())
			_ = p.accept(",") || p.accept(";")
		}
	}
	return set
}

func (p *dotParser) assign(set attributes, key, value token) attributes {
	name := strings.ToLower(key.text)
	if !meansSomething(name) {
		p.ignore(name)
		return set
	}
	if set == nil {
		set = attributes{}
	}
	set[name] = value
	return set
}

func (a attributes) with(more attributes) attributes {
	if len(more) == 0 {
		return a
	}
	all := attributes{}
	maps.Copy(all, a)
	maps.Copy(all, more)
	return all
}

// keyword is the start of a value in lower case. It is cut short because one value may be read for every edge.
func (a attributes) keyword(key string) string {
	text := a[key].text
	return strings.ToLower(text[:min(len(text), 100)])
}
