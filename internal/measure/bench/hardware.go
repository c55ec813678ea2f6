package bench

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// Hardware names what a figure was measured on.
type Hardware struct {
	Name   string `json:"name"`
	Arch   string `json:"arch"`
	Kernel string `json:"kernel"`
}

func (h Hardware) String() string { return h.Name + ", linux/" + h.Arch + " " + h.Kernel }

// On arm, "model name" is the same for both of the XU3's clusters.
var armParts = map[string]string{"0xc07": "Cortex-A7", "0xc0f": "Cortex-A15"}

// Identify names one CPU of the machine whose /proc is procRoot, and says if it is not a real one.
func Identify(procRoot string, cpu int) Hardware {
	read := func(name string) string {
		text, _ := os.ReadFile(filepath.Join(procRoot, name))
		return strings.Trim(string(text), "\x00\n ")
	}
	info, board := cpuInfo(read("cpuinfo"), cpu), read("device-tree/model")
	name := cmp.Or(armParts[info["CPU part"]], info["model name"], strings.TrimSpace("unknown CPU "+info["CPU part"]))
	switch {
	case strings.HasPrefix(runtime.GOARCH, "arm") && info["vendor_id"] != "":
		name += " (emulating " + runtime.GOARCH + ")"
	case board == "linux,dummy-virt":
		name += " (QEMU: emulated or virtual)"
	case slices.Contains(strings.Fields(info["flags"]), "hypervisor"):
		name += " (virtual machine)"
	case board != "":
		name += " (" + board + ")"
	}
	return Hardware{Name: name, Arch: runtime.GOARCH, Kernel: read("sys/kernel/osrelease")}
}

// cpuInfo is the fields of one processor.
func cpuInfo(text string, cpu int) map[string]string {
	fields, ours := map[string]string{}, false
	for line := range strings.Lines(text) {
		key, value, _ := strings.Cut(line, ":")
		if key, value = strings.TrimSpace(key), strings.TrimSpace(value); key == "processor" {
			ours = value == strconv.Itoa(cpu)
		} else if ours {
			fields[key] = value
		}
	}
	return fields
}
