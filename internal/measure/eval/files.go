package eval

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"mcrt/internal/measure/eval/thermal"
	"mcrt/internal/replay/timeline"
	"mcrt/internal/spec/textfile"
)

// traceRows is the number of rows that a period takes in a HotSpot trace.
const traceRows = 1000

const hotSpotDir = "hotspot"

func (r *Report) write(dir string) error {
	files := r.files()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := textfile.Write(filepath.Join(dir, name), files[name]); err != nil {
			return err
		}
	}
	return nil
}

func (r *Report) files() map[string][]byte {
	files := map[string][]byte{
		"results.md":     []byte(r.Markdown()),
		"systems.csv":    r.systemsCSV(),
		"summary.csv":    r.summaryCSV(),
		"acceptance.svg": r.acceptanceFigure().SVG(),
	}
	for _, e := range r.config.selected() {
		files[e.name+".svg"] = r.experimentFigure(e).SVG()
	}
	for _, s := range r.subjects.named() {
		files[filepath.Join(hotSpotDir, s.name+".flp")] = thermal.Floorplan(s.sys.Cores)
		interval := max(1, timeline.Micros(s.sys.Period)/traceRows)
		for m := range methodCount {
			if power := s.results[m].power; power != nil {
				name := fmt.Sprintf("%s-%s-%dus.ptrace", s.name, strings.ToLower(plainName(m.String())), interval)
				files[filepath.Join(hotSpotDir, name)] = thermal.PowerTrace(power, interval)
			}
		}
	}
	return files
}
