package sysfstest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/stretchr/testify/require"
)

// ABI is a driver's set of files.
type ABI string

// The three drivers of the INA231.
const (
	Vendor ABI = "vendor"
	Hwmon  ABI = "hwmon"
	IIO    ABI = "iio"
)

// The I²C addresses of the ODROID-XU3's rails.
const (
	A7  = 0x45
	A15 = 0x40
	GPU = 0x44
	Mem = 0x41
)

// Sensor is one INA231, on a rail of 1 V.
type Sensor struct {
	fs  *FS
	abi ABI
	dir string
}

// Sensor adds an INA231 as it is after boot. It reads 0 W.
func (fs *FS) Sensor(abi ABI, bus, address int) *Sensor {
	client := fmt.Sprintf("%d-%04x", bus, address)
	device := fmt.Sprintf("devices/platform/soc/12c60000.i2c/i2c-%d/%s", bus, client)
	s := &Sensor{fs: fs, abi: abi, dir: device}
	switch abi {
	case Vendor:
		s.Write("enable", "0")
		s.Write("update_period", "263808 usec")
		s.Write("sensor_V", "1.000000")
		fs.link("bus/i2c/drivers/INA231/"+client, device)
	case Hwmon:
		s.dir = fmt.Sprint(device, "/hwmon/hwmon", fs.devices)
		s.Write("update_interval", "35")
		s.Write("in1_input", "1000")
		fs.link("class/hwmon/"+filepath.Base(s.dir), s.dir)
		fs.link(s.dir+"/device", device)
		fs.link("bus/i2c/drivers/ina2xx/"+client, device)
	case IIO:
		s.dir = fmt.Sprint(device, "/iio:device", fs.devices)
		s.Write("in_power2_scale", "6.250000000")
		s.Write("in_oversampling_ratio", "4")
		s.Write("in_voltage0_integration_time", "0.001100")
		s.Write("in_voltage1_integration_time", "0.001100")
		fs.link("bus/iio/devices/"+filepath.Base(s.dir), s.dir)
		fs.link("bus/i2c/drivers/ina2xx_adc/"+client, device)
	}
	fs.devices++
	s.Write("name", "ina231")
	s.Set(0)
	fs.link("bus/i2c/devices/"+client, device)
	return s
}

// Path is the full path of one of the sensor's attributes.
func (s *Sensor) Path(name string) string { return filepath.Join(s.fs.Root, s.dir, name) }

// Write replaces one of the sensor's attributes.
func (s *Sensor) Write(name, value string) { s.fs.Write(s.dir+"/"+name, value) }

// Read gives one of the sensor's attributes.
func (s *Sensor) Read(name string) string {
	text, err := os.ReadFile(s.Path(name))
	require.NoError(s.fs.t, err)
	return strings.TrimSpace(string(text))
}

// Set makes the sensor read watts.
func (s *Sensor) Set(watts float64) {
	switch s.abi {
	case Vendor:
		s.Write("sensor_A", fmt.Sprintf("%.6f", watts))
		s.Write(s.powerFile(), fmt.Sprintf("%.6f", watts))
	case Hwmon:
		s.Write("curr1_input", fmt.Sprintf("%.0f", watts*1e3))
		s.Write(s.powerFile(), fmt.Sprintf("%.0f", watts*1e6))
	case IIO:
		s.Write("in_current3_raw", fmt.Sprintf("%.0f", watts*4e3))
		s.Write(s.powerFile(), fmt.Sprintf("%.0f", watts*160))
	}
}

func (s *Sensor) powerFile() string {
	return map[ABI]string{Vendor: "sensor_W", Hwmon: "power1_input", IIO: "in_power2_raw"}[s.abi]
}

// Block makes reads of the power hang, as on a busy bus, until release is called. They then
// give the value that the sensor had.
func (s *Sensor) Block() (release func()) {
	t, path, value := s.fs.t, s.Path(s.powerFile()), s.Read(s.powerFile())
	require.NoError(t, syscall.Mkfifo(path+"~", 0o644))
	pipe, err := os.OpenFile(path+"~", os.O_RDWR, 0)
	require.NoError(t, err)
	t.Cleanup(func() { _ = pipe.Close() })
	require.NoError(t, os.Rename(path+"~", path))
	return func() {
		s.Write(s.powerFile(), value)
		_, err := pipe.WriteString(value + "\n")
		require.NoError(t, err)
	}
}

// Remove takes the sensor away, as unbinding its driver does.
func (s *Sensor) Remove() {
	require.NoError(s.fs.t, os.Rename(s.Path(""), filepath.Join(s.fs.t.TempDir(), "removed")))
}
