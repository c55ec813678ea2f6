package eval

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// No cell needs quotes: names are plain, and the rest are our own words and numbers.
type sheet struct{ strings.Builder }

// row writes the given cells, and then one for each measure.
func (s *sheet) row(cells string, figure func(measure) string) {
	s.WriteString(cells)
	for of := range measureCount {
		s.WriteString("," + figure(of))
	}
	s.WriteByte('\n')
}

func columnName(of measure) string { return measures[of].column }

func number(value float64) string {
	if math.IsNaN(value) {
		return ""
	}
	return strconv.FormatFloat(math.Round(value*1e4)/1e4, 'f', -1, 64)
}

// systemsCSV has a row for each system and method.
func (r *Report) systemsCSV() []byte {
	var out sheet
	out.row("experiment,value,system,seed,tasks,cores,faults,load,method,verdict,sampled", columnName)
	for _, s := range r.subjects {
		for m := range methodCount {
			result := s.results[m]
			cells := fmt.Sprintf("%s,%v,%s,%d,%d,%d,%d,%s,%s,%s,%t", s.experiment, s.value, s.name, s.seed,
				len(s.sys.Tasks), s.sys.Cores, s.sys.Faults, number(s.load), m, result.verdict, result.sampled)
			out.row(cells, func(of measure) string { return number(result.figures[of]) })
		}
	}
	return []byte(out.String())
}

// summaryCSV has a row for each point and method: the numbers behind the plots.
func (r *Report) summaryCSV() []byte {
	var out sheet
	out.row("experiment,value,method,systems,accepted_percent,in_time_percent,sampled_systems,averaged_systems", columnName)
	for _, e := range r.config.selected() {
		for _, value := range e.values {
			g := r.subjects.at(e.name, value)
			for m := range methodCount {
				averaged := g.averaged(e, m)
				cells := fmt.Sprintf("%s,%v,%s,%d,%s,%s,%d,%d", e.name, value, m, len(g),
					number(g.percentAtLeast(m, accepted)), number(g.percentAtLeast(m, overCap)), len(g.sampled(m)), len(averaged))
				out.row(cells, func(of measure) string { return number(averaged.mean(m, of)) })
			}
		}
	}
	return []byte(out.String())
}
