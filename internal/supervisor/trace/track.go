package trace

import "strconv"

// Perfetto draws processes and their threads. Here a group poses as a process and a track as a
// thread. Their numbers share one space, so no two are equal.
type (
	group struct {
		id   int
		name string
	}
	track struct {
		group group
		id    int
		name  string
	}
)

var (
	dispatchGroup = group{1, "mcrt"}
	sensorGroup   = group{2, "sensors"}
	kernelGroup   = group{3, "kernel"}

	periodTrack = track{dispatchGroup, 10, "periods"}
	eventTrack  = track{dispatchGroup, 11, "switches and drops"}
	noteTrack   = track{dispatchGroup, 12, "notes"}
)

// coreTrack puts a core's real slices just below its planned ones.
func coreTrack(kind category, core int) track {
	id := 1000 + 2*core
	if kind == catReal {
		id++
	}
	return track{dispatchGroup, id, "core " + strconv.Itoa(core) + " " + string(kind)}
}

func cpuTrack(cpu int) track { return track{kernelGroup, 10000 + cpu, "CPU " + strconv.Itoa(cpu)} }
