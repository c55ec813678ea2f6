package hwmon

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"mcrt/internal/testkit/sysfstest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var abis = []sysfstest.ABI{sysfstest.Vendor, sysfstest.Hwmon, sysfstest.IIO}

func open(t *testing.T, fs *sysfstest.FS, name string, inputs ...string) (*Board, *Rail) {
	t.Helper()
	board, err := Open(fs.Root, inputs)
	require.NoError(t, err)
	rail, err := board.Rail(name)
	require.NoError(t, err)
	return board, rail
}

// a7 gives a working A7 sensor that reads half a watt.
func a7(t *testing.T, abi sysfstest.ABI) (*sysfstest.Sensor, *Board, *Rail) {
	t.Helper()
	fs := sysfstest.New(t)
	sensor := fs.Sensor(abi, 0, sysfstest.A7)
	sensor.Set(0.5)
	if abi == sysfstest.Vendor {
		sensor.Write("enable", "1")
	}
	board, rail := open(t, fs, "a7")
	return sensor, board, rail
}

func read(t *testing.T, rail *Rail) Reading {
	t.Helper()
	reading, err := rail.Read(t.Context())
	require.NoError(t, err)
	return reading
}

func TestEveryABIReadsTheSameWattsOnAnyBus(t *testing.T) {
	watts := map[int]float64{sysfstest.A7: 0.275, sysfstest.A15: 5, sysfstest.GPU: 0.075, sysfstest.Mem: 0.025}
	orders := map[int][]int{
		0:  {sysfstest.A15, sysfstest.Mem, sysfstest.GPU, sysfstest.A7},
		13: {sysfstest.A7, sysfstest.GPU, sysfstest.A15, sysfstest.Mem},
	}
	for _, abi := range abis {
		for bus, order := range orders {
			fs := sysfstest.New(t)
			for _, address := range order {
				sensor := fs.Sensor(abi, bus, address)
				sensor.Set(watts[address])
				sensor.Write("update_period", "1000 usec")
			}
			board, _ := open(t, fs, "A7")
			got := map[string]float64{}
			for _, rail := range board.Rails() {
				require.NoError(t, rail.Start(t.Context(), 0))
				got[rail.Name()] = read(t, rail).Watts
			}
			assert.Equal(t, map[string]float64{"a7": 0.275, "a15": 5, "gpu": 0.075, "mem": 0.025}, got, "%s, bus %d", abi, bus)
		}
	}
}

func TestWindowAsTheDriverGivesIt(t *testing.T) {
	for abi, want := range map[sysfstest.ABI][2]time.Duration{
		sysfstest.Vendor: {263808 * time.Microsecond, 3 * 263808 * time.Microsecond},
		sysfstest.Hwmon:  {35 * time.Millisecond, 70 * time.Millisecond},
		sysfstest.IIO:    {8800 * time.Microsecond, 17600 * time.Microsecond},
	} {
		_, _, rail := a7(t, abi)
		reading := read(t, rail)
		assert.Equal(t, want, [2]time.Duration{reading.Window, reading.Span}, abi)
	}
}

func TestStartChangesAndCloseRestores(t *testing.T) {
	for _, c := range []struct {
		abi                 sysfstest.ABI
		file, before, after string
	}{
		{sysfstest.Vendor, "enable", "0", "1"},
		{sysfstest.Vendor, "enable", "1", "1"},
		{sysfstest.Hwmon, "update_interval", "35", "9"},
		{sysfstest.IIO, "in_oversampling_ratio", "16", "4"},
	} {
		sensor, board, rail := a7(t, c.abi)
		sensor.Write(c.file, c.before)
		sensor.Write("update_period", "1000 usec")
		for range 2 {
			require.NoError(t, rail.Start(t.Context(), ShortestWindow))
		}
		assert.Equal(t, c.after, sensor.Read(c.file))
		require.NoError(t, board.Close())
		assert.Equal(t, c.before, sensor.Read(c.file))
	}
}

func TestWindowThatCannotBeSetIsNoError(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Hwmon)
	require.NoError(t, os.Remove(sensor.Path("update_interval")))
	require.NoError(t, rail.Start(t.Context(), ShortestWindow))
	assert.Equal(t, Reading{Watts: 0.5, Changed: true}, read(t, rail))
	assert.NoFileExists(t, sensor.Path("update_interval"))
}

func TestWindowFollowsAResetChip(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Hwmon)
	require.NoError(t, rail.Start(t.Context(), ShortestWindow))
	assert.Equal(t, ShortestWindow, read(t, rail).Window)
	sensor.Write("update_interval", "35")
	rail.timedAt = rail.timedAt.Add(-2 * recheckWindow)
	assert.Equal(t, 35*time.Millisecond, read(t, rail).Window)
}

func TestVendorStartWaitsForAMeasurement(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Vendor)
	sensor.Write("enable", "0")
	sensor.Write("update_period", "50000 usec")
	began := time.Now()
	require.NoError(t, rail.Start(t.Context(), 0))
	assert.GreaterOrEqual(t, time.Since(began), 100*time.Millisecond)
}

func TestReadingsThatCannotBeTrusted(t *testing.T) {
	type files = map[string]string
	for name, c := range map[string]struct {
		abi   sysfstest.ABI
		files files
		want  string
	}{
		"off, with a cached value": {sysfstest.Vendor, files{"enable": "0"}, "disabled"},
		"on, but not yet measured": {sysfstest.Vendor, files{"sensor_W": "0.000000"}, "first measurement"},
		"both reads failed":        {sysfstest.Vendor, files{"sensor_W": "327.406261"}, "I2C error"},
		"voltage read failed":      {sysfstest.Vendor, files{"sensor_W": "2.539303", "sensor_V": "81.913750"}, "I2C error"},
		"current read failed":      {sysfstest.Vendor, files{"sensor_W": "3.997000", "sensor_A": "3.997391"}, "I2C error"},
		"the same, at 9 A":         {sysfstest.Vendor, files{"sensor_W": "17.955000", "sensor_A": "17.955494"}, "I2C error"},
		"empty":                    {sysfstest.Hwmon, files{"power1_input": ""}, "not a number"},
		"not a number":             {sysfstest.Hwmon, files{"power1_input": "NaN"}, "not a number"},
		"negative":                 {sysfstest.Hwmon, files{"power1_input": "-5"}, "negative"},
		"no scale":                 {sysfstest.IIO, files{"in_power2_scale": "0.000000000"}, "no scale"},
	} {
		sensor, _, rail := a7(t, c.abi)
		for file, value := range c.files {
			sensor.Write(file, value)
		}
		_, err := rail.Read(t.Context())
		assert.ErrorContains(t, err, c.want, name)
	}
}

func TestZeroIsLegalUnderTheMainlineDrivers(t *testing.T) {
	for _, abi := range []sysfstest.ABI{sysfstest.Hwmon, sysfstest.IIO} {
		sensor, _, rail := a7(t, abi)
		sensor.Set(0)
		assert.Zero(t, read(t, rail).Watts)
	}
}

func TestIIOScaleIsRead(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.IIO)
	sensor.Write("in_power2_scale", "25.000000000")
	assert.Equal(t, 2.0, read(t, rail).Watts)
}

func TestFailingReadGivesItsErrno(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Hwmon)
	require.NoError(t, os.Remove(sensor.Path("power1_input")))
	require.NoError(t, os.Mkdir(sensor.Path("power1_input"), 0o755)) // opens, then fails in read
	_, err := rail.Read(t.Context())
	assert.ErrorContains(t, err, "power1_input: is a directory")
}

// forbidden is a sensor whose files have mode 0660 and another owner. Root cannot be shown that.
type forbidden struct{ vendorSensor }

func (forbidden) watts() (float64, error) { return 0, os.ErrPermission }

func TestForbiddenSensorNamesTheRemedy(t *testing.T) {
	_, err := (&Rail{sensor: forbidden{}}).Read(t.Context())
	assert.ErrorContains(t, err, "run as root")
}

func TestVanishedSensor(t *testing.T) {
	for _, abi := range abis {
		sensor, board, rail := a7(t, abi)
		require.NoError(t, rail.Start(t.Context(), 3*time.Millisecond))
		sensor.Remove()
		_, err := rail.Read(t.Context())
		assert.ErrorIs(t, err, os.ErrNotExist)
		assert.NoError(t, board.Close())
	}
}

func TestADriverMayComeLateAndAgain(t *testing.T) {
	for _, c := range []struct {
		abi                 sysfstest.ABI
		inputs              []string
		file, before, after string
	}{
		{sysfstest.Vendor, nil, "enable", "0", "1"},
		{sysfstest.Hwmon, nil, "update_interval", "35", "18"},
		{sysfstest.Hwmon, []string{"a7=ina231/power1_input"}, "update_interval", "35", "18"},
		{sysfstest.IIO, nil, "in_oversampling_ratio", "4", "8"},
	} {
		fs := sysfstest.New(t)
		board, rail := open(t, fs, "a7", c.inputs...)
		require.ErrorIs(t, rail.Start(t.Context(), 2*ShortestWindow), ErrNoSensor)
		var sensor *sysfstest.Sensor
		for _, watts := range []float64{0.5, 1} {
			if sensor != nil {
				sensor.Remove()
			}
			sensor = fs.Sensor(c.abi, 0, sysfstest.A7)
			sensor.Set(watts)
			require.Eventually(t, func() bool {
				reading, _ := rail.Read(t.Context())
				return reading.Watts == watts
			}, 20*time.Second, 10*time.Millisecond, "%s at %g W", c.abi, watts)
			assert.Equal(t, c.after, sensor.Read(c.file))
		}
		require.NoError(t, board.Close())
		assert.Equal(t, c.before, sensor.Read(c.file))
	}
}

func TestBlockedReadGivesUpAndPilesNothingUp(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Hwmon)
	release := sensor.Block()
	before := runtime.NumGoroutine()
	for range 20 {
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		_, err := rail.Read(ctx)
		cancel()
		require.ErrorContains(t, err, "does not answer")
	}
	assert.Less(t, runtime.NumGoroutine(), before+10)
	release()
	assert.Equal(t, 0.5, read(t, rail).Watts)
}

func TestChangedSeesTheFinerCurrent(t *testing.T) {
	sensor, _, rail := a7(t, sysfstest.Hwmon)
	assert.True(t, read(t, rail).Changed)
	assert.False(t, read(t, rail).Changed)
	sensor.Write("curr1_input", "501")
	assert.True(t, read(t, rail).Changed)
	sensor.Set(0.6)
	assert.True(t, read(t, rail).Changed)
	assert.False(t, read(t, rail).Changed)
}

func TestBoardWithoutSensors(t *testing.T) {
	fs := sysfstest.New(t)
	fs.Sensor(sysfstest.Hwmon, 1, sysfstest.A15).Write("name", "ina3221")
	board, _ := open(t, fs, "a7")
	require.Len(t, board.Rails(), 4)
	for _, rail := range board.Rails() {
		assert.ErrorIs(t, rail.Start(t.Context(), 0), ErrNoSensor)
		_, err := rail.Read(t.Context())
		assert.ErrorIs(t, err, ErrNoSensor)
	}
	assert.Empty(t, board.Temperatures())
	assert.Empty(t, board.CPUs())
	_, err := board.Rail("cpu")
	assert.ErrorContains(t, err, "there are a7, a15, gpu, mem")
	_, err = Open(filepath.Join(fs.Root, "nowhere"), nil)
	assert.ErrorContains(t, err, "no sysfs root")
}

func TestOneAddressOnTwoBusesIsNotGuessed(t *testing.T) {
	fs := sysfstest.New(t)
	fs.Sensor(sysfstest.Hwmon, 0, sysfstest.A7)
	fs.Sensor(sysfstest.Hwmon, 1, sysfstest.A7).Set(2)
	_, rail := open(t, fs, "a7")
	_, err := rail.Read(t.Context())
	assert.ErrorContains(t, err, "name the right one")

	_, rail = open(t, fs, "a7", "a7=bus/i2c/devices/1-0045/hwmon/*/power1_input")
	assert.Equal(t, 2.0, read(t, rail).Watts)
}

func TestInputsNamedByHand(t *testing.T) {
	fs := sysfstest.New(t)
	fs.Sensor(sysfstest.Hwmon, 0, sysfstest.A7)
	sensor := fs.Sensor(sysfstest.Hwmon, 2, 0x4a)
	sensor.Write("name", "ina226")
	sensor.Write("power2_average", "7000000")
	sensor.Write("power2_average_interval", "500")
	sensor.Set(3)
	for _, path := range []string{"ina226/power1_input", "class/hwmon/hwmon1/power1_input", sensor.Path("power1_input")} {
		_, rail := open(t, fs, "soc", "SoC="+path)
		assert.Equal(t, 3.0, read(t, rail).Watts, path)
	}
	_, rail := open(t, fs, "soc", "soc=ina226/power2_average")
	assert.Equal(t, Reading{Watts: 7, Window: 500 * time.Millisecond, Span: time.Second, Changed: true}, read(t, rail))

	_, rail = open(t, fs, "soc", "soc=ina999/power1_input")
	assert.ErrorIs(t, rail.Start(t.Context(), 0), ErrNoSensor)

	for want, inputs := range map[string][]string{
		"write NAME=PATH":  {"ina226/power1_input"},
		"microwatts":       {"soc=ina226/in1_input"},
		"matches both":     {"soc=class/hwmon/*/power1_input"},
		"two power inputs": {"soc=ina226/power1_input", "SOC=ina231/power1_input"},
	} {
		_, err := Open(fs.Root, inputs)
		assert.ErrorContains(t, err, want)
	}
}

func TestTemperaturesAndFrequency(t *testing.T) {
	fs := sysfstest.New(t)
	fs.Zone(10, "cpu0-thermal", -3.5)
	fs.Zone(2, "cpu0-thermal", 41)
	fs.Frequency(10, 1200000, 1300000)
	fs.Frequency(2, 1400000, 1400000)
	board, _ := open(t, fs, "a7")
	assert.Equal(t, []Temperature{{Zone: "cpu0-thermal", Celsius: 41}, {Zone: "cpu0-thermal/thermal_zone10", Celsius: -3.5}},
		board.Temperatures())
	assert.Equal(t, []int{2, 10}, board.CPUs())
	frequency, err := board.Frequency(10)
	require.NoError(t, err)
	assert.Equal(t, Frequency{KHz: 1200000, LimitKHz: 1300000, MaxKHz: 1400000, Governor: "performance"}, frequency)
	_, err = board.Frequency(0)
	assert.ErrorIs(t, err, os.ErrNotExist)
}

func FuzzParseNumber(f *testing.F) {
	for _, seed := range []string{"0.271000", "263808 usec", "-5", "1e999", "Inf", "0x10"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if value, ok := parseNumber(text); ok {
			assert.False(t, math.IsNaN(value) || math.IsInf(value, 0))
		}
	})
}
