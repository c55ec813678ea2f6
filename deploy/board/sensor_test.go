//go:build board

package board

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestTheKernelsDriversReportPowerAboveTheCap(t *testing.T) {
	uploadBinary(t)
	upload(t, plan(t, "service.yaml", "faults: 1", "faults: 1\ntdp: 2W"), "capped.tree")
	for abi, driver := range map[string]string{"hwmon": "ina2xx", "iio": "ina2xx_adc"} {
		t.Run(abi, func(t *testing.T) {
			assert.Equal(t, driver, onBoard(t, "ina231 "+abi+" 0.5; basename $(readlink /sys/bus/i2c/devices/0-0045/driver)"))
			assert.Contains(t, try(t, "./mcrt sensors --json").stdout, `{"name":"a7","watts":0.5`)

			// The power rises once the daemon has read it below the cap.
			r := try(t, runCommand+`capped.tree &
				trap 'kill $! 2>/dev/null || true' EXIT
				until_status() { until ./mcrt status --json >status 2>&1 && grep -q "$1" status; do [ $SECONDS -lt 120 ]; sleep 0.5; done; }
				until_status '"watts":0.5'
				cp status before
				ina231 `+abi+` 5
				until_status '"tdp_violations":[1-9]'
				kill $!
				wait $!`)
			_, s := parseRun(t, r)
			assert.Contains(t, onBoard(t, "cat before"), `"tdp_violations":0`)
			assert.Equal(t, 1, r.code)
			assert.Equal(t, "violated", s.Power.Verdict)
			assert.Positive(t, s.TDPViolations)
			assert.InDelta(t, 5, s.Power.PeakWatts, 0.01)
		})
	}
	onBoard(t, "echo 0x45 >/sys/bus/i2c/devices/i2c-0/delete_device")
}

func TestADriverThatIsLoadedLateOrAgainIsRead(t *testing.T) {
	uploadBinary(t)
	upload(t, plan(t, "service.yaml", "faults: 1", "faults: 1\ntdp: 2W"), "capped.tree")
	t.Cleanup(func() { onBoard(t, "echo 0x45 >/sys/bus/i2c/devices/i2c-0/delete_device") })
	onBoard(t, "ina231 iio 0.5; modprobe -r ina2xx_adc")
	r := try(t, runCommand+`capped.tree &
		trap 'kill $! 2>/dev/null || true' EXIT
		until_status() { until ./mcrt status --json >status 2>&1 && grep -q "$1" status; do [ $SECONDS -lt 180 ] || exit 3; sleep 0.5; done; }
		until_status 'no INA231'
		modprobe ina2xx_adc
		until_status '"watts":0.5'
		modprobe -r ina2xx_adc
		until_status 'no INA231'
		ina231 hwmon 1
		until_status '"watts":1[,}]'
		cat /sys/bus/i2c/devices/0-0045/hwmon/*/update_interval >window
		kill $!
		wait $!`)
	_, s := parseRun(t, r)
	assert.Equal(t, "not verified", s.Power.Verdict)
	assert.InDelta(t, 1, s.Power.PeakWatts, 0.01)
	assert.Equal(t, "9\n35", onBoard(t, "cat window /sys/bus/i2c/devices/0-0045/hwmon/*/update_interval"), "during the run, and after it")
}
