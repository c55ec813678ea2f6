package main

import (
	"errors"
	"strconv"
	"strings"
)

// percentage is a flag's value above 0 and up to 100.
type percentage float64

func (p *percentage) String() string { return strconv.FormatFloat(float64(*p), 'f', -1, 64) + "%" }

func (*percentage) Type() string { return "percent" }

// Set wants the sign where 0.75 could mean either of two things.
func (p *percentage) Set(text string) error {
	number, signed := strings.CutSuffix(strings.TrimSpace(text), "%")
	value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if valid := value > 0 && value <= 100; err != nil || !valid || !signed && value <= 1 {
		return errors.New("write a share above 0% and up to 100%, as in 75%; for a longer attempt, inject an overrun")
	}
	*p = percentage(value)
	return nil
}
