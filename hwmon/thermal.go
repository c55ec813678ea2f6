package hwmon

import (
	"cmp"
	"path/filepath"
	"slices"
)

// Temperature is one thermal zone's reading.
type Temperature struct {
	Zone    string // its type, such as cpu0-thermal; no two zones have the same
	Celsius float64
	Err     error
}

type zone struct{ name, dir string }

func findZones(root string) []zone {
	dirs := glob(root, "class/thermal/thermal_zone*")
	slices.SortStableFunc(dirs, func(a, b string) int { return cmp.Compare(len(a), len(b)) }) // 2 before 10
	var zones []zone
	for _, dir := range dirs {
		name, err := readText(filepath.Join(dir, "type"))
		if err != nil || name == "" {
			name = filepath.Base(dir)
		} else if slices.ContainsFunc(zones, func(z zone) bool { return z.name == name }) {
			name += "/" + filepath.Base(dir)
		}
		zones = append(zones, zone{name, dir})
	}
	return zones
}

// Temperatures reads every thermal zone that there is now.
func (b *Board) Temperatures() []Temperature {
	zones := findZones(b.root)
	temperatures := make([]Temperature, len(zones))
	for i, z := range zones {
		millidegrees, err := readNumber(filepath.Join(z.dir, "temp"))
		temperatures[i] = Temperature{Zone: z.name, Celsius: millidegrees / 1e3, Err: err}
	}
	return temperatures
}
