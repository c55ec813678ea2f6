// Guest takes random switches while an emulator logs its instructions: guest CHECKS TREE...
//
// It takes each switch of each check twice, and prints how many cores that left busy. Every
// instruction costs the emulator a line, so it imports little.
package main

import (
	"os"
	"runtime"
	"strconv"

	"mcrt/dispatcher"
	"mcrt/internal/measure/bench/switches"
	"mcrt/treefmt"
)

// The counter reads only the first thread's log.
func init() { runtime.LockOSThread() }

func main() {
	count := must(strconv.Atoi(os.Args[1]))
	var report []byte
	for _, path := range os.Args[2:] {
		source := switches.NewSource(must(treefmt.Open(must(os.ReadFile(path)))), 1)
		var s switches.Switch
		var m dispatcher.Machine
		for i := 0; i < count && source.Draw(&s); i++ {
			for _, verdict := range []dispatcher.Verdict{dispatcher.Faulty, dispatcher.Unfinished} {
				m.CopyFrom(&s.Machine)
				if outcome := m.Resolve(verdict); outcome != dispatcher.Retried && outcome != dispatcher.Overran {
					continue
				}
				for range 2 {
					m.CopyFrom(&s.Machine)
					take(&m, verdict)
				}
				report = append(strconv.AppendInt(report, busy(&m), 10), '\n')
			}
		}
	}
	must(os.Stdout.Write(report))
}

func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

// take is known to the counter by name: what runs between two of its instructions is the switch.
//
//go:noinline
func take(m *dispatcher.Machine, verdict dispatcher.Verdict) { m.Resolve(verdict) }

func busy(m *dispatcher.Machine) (cores int64) {
	for _, slot := range m.Cores() {
		if slot.Job != treefmt.NoJob {
			cores++
		}
	}
	return cores
}
