package importer

// body is a graph or a subgraph. One that has a name may be opened again, and goes on where it was closed.
type body struct {
	outer            *body
	depth            int
	node, edge       attributes // the defaults in force
	ownNode, ownEdge attributes // those of them that it has set itself
	members          []*dotNode
	isMember         map[*dotNode]bool
	named            map[string]*body
}

// open gives the subgraph of that name, or a new one.
func (b *body) open(name string) *body {
	inner := b.named[name]
	if inner == nil {
		inner = &body{outer: b, depth: b.depth + 1, isMember: map[*dotNode]bool{}, named: map[string]*body{}}
	}
	if name != "" {
		b.named[name] = inner
	}
	inner.node, inner.edge = b.node.with(inner.ownNode), b.edge.with(inner.ownEdge)
	return inner
}

func (b *body) add(node *dotNode) {
	for ; b.outer != nil && !b.isMember[node]; b = b.outer {
		b.isMember[node], b.members = true, append(b.members, node)
	}
}

func (b *body) owner() string {
	if b.depth == 0 {
		return ofGraph
	}
	return ofSubgraph
}
