package eval

import (
	"fmt"

	"mcrt/internal/measure/eval/plot"
)

func (r *Report) newFigure(title string) plot.Figure {
	f := plot.Figure{Title: title}
	for m := range methodCount {
		name := m.String()
		if len(r.subjects.sampled(m)) > 0 {
			name += " (sampled)"
		}
		f.Series = append(f.Series, name)
	}
	return f
}

// acceptanceFigure has a panel for each experiment.
func (r *Report) acceptanceFigure() plot.Figure {
	f := r.newFigure("Systems accepted; the baselines tolerate no fault, whatever k is")
	for _, e := range r.config.selected() {
		f.Panels = append(f.Panels, r.acceptancePanel(e))
	}
	return f
}

// experimentFigure has a panel for each measure.
func (r *Report) experimentFigure(e experiment) plot.Figure {
	over := "all methods meet"
	if e.name == overLoad {
		over = "each method meets"
	}
	f := r.newFigure(fmt.Sprintf("By %s; means over the systems whose deadlines %s", e.label, over))
	f.Panels = append(f.Panels, r.acceptancePanel(e))
	for of := range measureCount {
		p := r.panel(e, measures[of].title, func(g group, m method) float64 { return g.averaged(e, m).mean(m, of) })
		p.Log = of == treeBytes
		f.Panels = append(f.Panels, p)
	}
	return f
}

func (r *Report) acceptancePanel(e experiment) plot.Panel {
	p := r.panel(e, "Systems accepted (%)", func(g group, m method) float64 { return g.percentAtLeast(m, accepted) })
	p.Spans = []float64{0, 100}
	return p
}

func (r *Report) panel(e experiment, title string, y func(group, method) float64) plot.Panel {
	p := plot.Panel{Title: title, XLabel: e.label, Y: make([][]float64, methodCount)}
	for _, value := range e.values {
		p.X = append(p.X, number(value))
		for m := range methodCount {
			p.Y[m] = append(p.Y[m], y(r.subjects.at(e.name, value), m))
		}
	}
	return p
}
