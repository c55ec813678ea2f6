package verify

import (
	"fmt"

	"mcrt/internal/proof/supply"
)

// checkEdges is the induction's step: no edge may leave an HC job short.
func (p *prover) checkEdges() *Breach {
	breaches := make([]*Breach, len(p.Tables))
	supply.Audit(p.Graph, supply.HC, p.critical, func(_ int, b *supply.Bundle) {
		if breaches[b.Source] == nil {
			breaches[b.Source] = p.shortfall(b, b.Shortfalls[0])
		}
	})
	return p.firstOf(breaches)
}

func (p *prover) shortfall(b *supply.Bundle, short supply.Shortfall) *Breach {
	e := b.Edges[short.Edge]
	target := supply.Of(p.Graph, p.critical, e.To, short.Job)
	reason := fmt.Sprintf("may need %v, and table %d gives it %v from %v on", short.Need, e.To, target.From(short.From), short.From)
	rule := RuleSupply
	switch {
	case short.Rejoins:
		rule, reason = RuleRejoin, fmt.Sprintf("may be held until %v, and table %d rejoins the root at %v", short.From, e.To, p.Tables[e.To].Rejoin)
	case target == nil || target.Check < e.At:
		reason = fmt.Sprintf("may not have passed yet, and table %d has no check left for it", e.To)
	case short.Held:
		reason += ", when an earlier switch's delay is over"
	}
	breach := p.breach(rule, e.At, short.Job, "%s", reason)
	breach.Reason = fmt.Sprintf("after the %v of %s, %s", e.Kind, p.System.JobName(e.Job), breach.Reason)
	breach.edge = &e
	return breach
}
