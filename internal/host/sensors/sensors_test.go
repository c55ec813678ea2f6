package sensors

import (
	"context"
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/hwmon"
	"mcrt/internal/testkit/sysfstest"
)

func TestOneSnapshot(t *testing.T) {
	fs := sysfstest.New(t)
	fs.Sensor(sysfstest.Hwmon, 0, sysfstest.A7).Set(0.275)
	fs.Sensor(sysfstest.Hwmon, 0, sysfstest.A15)
	fs.Sensor(sysfstest.Hwmon, 0, sysfstest.GPU).Block()
	fs.Zone(0, "cpu0-thermal", 41)
	fs.Frequency(0, 1200000, 1400000)
	board, err := hwmon.Open(fs.Root, nil)
	require.NoError(t, err)

	var shown []Snapshot
	require.NoError(t, Watch(t.Context(), board, 0, func(s Snapshot) error {
		shown = append(shown, s)
		return nil
	}))
	require.Len(t, shown, 1)

	var text strings.Builder
	require.NoError(t, shown[0].WriteText(&text))
	for _, line := range []string{`a7 +0.275 W +mean over 35ms`, `gpu +- .*does not answer`, `mem +- +no sensor`,
		`cpu0-thermal +41.0 °C`, `cpu0 +1200 MHz +performance, limit 1400 MHz`} {
		assert.Regexp(t, line, text.String())
	}
	line, err := json.Marshal(shown[0])
	require.NoError(t, err)
	assert.Contains(t, string(line), `{"name":"a7","watts":0.275,`)
	assert.Contains(t, string(line), `{"name":"a15","watts":0,`)
	assert.Contains(t, string(line), `{"name":"mem","error":`)
}

func TestWatchFollowsTheSensorUntilStopped(t *testing.T) {
	fs := sysfstest.New(t)
	sensor := fs.Sensor(sysfstest.IIO, 0, sysfstest.A7)
	board, err := hwmon.Open(fs.Root, nil)
	require.NoError(t, err)

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var watts []float64
	require.NoError(t, Watch(ctx, board, time.Millisecond, func(s Snapshot) error {
		watts = append(watts, *s.Rails[0].Watts)
		sensor.Set(float64(len(watts)))
		if len(watts) == 3 {
			stop()
		}
		return nil
	}))
	assert.Equal(t, []float64{0, 1, 2}, watts)
}
