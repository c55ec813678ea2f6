package plot

import (
	"encoding/xml"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestTicksAreRoundAndEncloseTheValues(t *testing.T) {
	assert.Equal(t, []float64{0, 20, 40, 60, 80, 100}, newAxis([][]float64{{3, 100}}, false).ticks)
	assert.Equal(t, []float64{100, 1000, 10000}, newAxis([][]float64{{300}, {math.NaN(), 2000}}, true).ticks)
	assert.Equal(t, "10k", label(10000))
}

func TestGapsFlatLinesAndMarkupAreDrawn(t *testing.T) {
	nan, x := math.NaN(), []string{"1", "2", "3"}
	svg := Figure{Title: "<b> & co", Series: []string{"a"}, Panels: []Panel{
		{X: x, Y: [][]float64{{1, nan, 2}}},
		{X: x, Y: [][]float64{{5, 5, 5}}},
		{X: x, Y: [][]float64{{nan, nan, nan}}},
	}}.SVG()

	var parsed struct {
		Title string `xml:"title"`
	}
	require.NoError(t, xml.Unmarshal(svg, &parsed))
	assert.Equal(t, "<b> & co", parsed.Title)
	assert.NotContains(t, string(svg), "NaN")
	assert.Equal(t, 4, strings.Count(string(svg), "<polyline"), "the legend, two halves and a flat line")
}
