package importer

import (
	"cmp"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"unicode"

	"mcrt/internal/spec"
	"mcrt/internal/spec/textfile"
	"mcrt/treefmt"
)

// rounding says which way is safe: up for what a task takes, down for what it is given.
type rounding bool

const (
	up   rounding = true
	down rounding = false
)

var bareNumber = textfile.Pattern(`^\+?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][-+]?\d{1,3})?$`)

// scale multiplies a bare number by its unit, exactly, and also gives what it was before rounding.
func scale(text string, unit, limit uint32, way rounding) (steps uint32, value *big.Rat, err error) {
	if !bareNumber().MatchString(text) {
		return 0, nil, mistake(0, "write digits, with a point for decimals", "%s is not a number of 0 or more", textfile.Quote(text))
	}
	value, _ = new(big.Rat).SetString(text)
	value.Mul(value, big.NewRat(int64(unit), 1))
	if value.Cmp(big.NewRat(int64(limit), 1)) > 0 {
		return 0, nil, mistake(0, "give a smaller --time-unit or --power-unit", "%s units are above the limit of an hour or 10 kW", text)
	}
	steps = uint32(new(big.Int).Quo(value.Num(), value.Denom()).Uint64())
	if !value.IsInt() && way == up {
		steps++
	}
	return steps, value, nil
}

// duration reads a number of time units, or a time with a unit of its own.
func (g *graph) duration(text string, way rounding) (treefmt.Micros, error) {
	if text = strings.TrimSpace(text); hasUnit(text) {
		return spec.ParseDuration(text)
	}
	unit := cmp.Or(g.options.TimeUnit, g.unit)
	steps, value, err := scale(text, uint32(unit), uint32(treefmt.MaxPeriod), way)
	if err != nil {
		return 0, err
	}
	if steps == 0 && !value.IsInt() {
		return 0, mistake(0, "give a larger --time-unit", "%s units are less than a microsecond", text)
	}
	g.assume(fmt.Sprintf("one time unit is %v (--time-unit)", unit))
	if !value.IsInt() {
		g.lose("fractions of a microsecond; budgets and releases are rounded up, periods and deadlines down")
		if way == down {
			g.unrounded[treefmt.Micros(steps)], _ = value.Float64()
		}
	}
	return treefmt.Micros(steps), nil
}

// power reads a number of power units, or a power with a unit of its own.
func (g *graph) power(text string, way rounding) (treefmt.Milliwatts, error) {
	if text = strings.TrimSpace(text); hasUnit(text) {
		return spec.ParsePower(text)
	}
	unit := cmp.Or(g.options.PowerUnit, 1000)
	steps, value, err := scale(text, uint32(unit), uint32(treefmt.MaxPower), way)
	if err != nil {
		return 0, err
	}
	if steps == 0 && !value.IsInt() {
		return 0, mistake(0, "give a larger --power-unit", "%s units are less than a milliwatt", text)
	}
	g.assume(fmt.Sprintf("one power unit is %v (--power-unit)", unit))
	if !value.IsInt() {
		g.lose("fractions of a milliwatt; draws are rounded up, and the cap down")
	}
	return treefmt.Milliwatts(steps), nil
}

func hasUnit(text string) bool { return text != "" && unicode.IsLetter(rune(text[len(text)-1])) }

func wholeNumber(text string) (int, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 31)
	if err != nil {
		return 0, mistake(0, "write digits only, as in 2", "%s is not a whole number within the limits", textfile.Quote(text))
	}
	return int(n), nil
}
