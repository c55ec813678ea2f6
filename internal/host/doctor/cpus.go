package doctor

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mcrt/hwmon"
	"mcrt/internal/host/probe"
)

// cluster chooses the CPUs as run would. The later checks look at those.
func (e *exam) cluster() {
	m := e.machine
	cores := max(len(e.CPUs), len(e.clusters.A7), 1)
	if e.Tree != nil {
		cores = e.Tree.System.Cores
	}
	cpus, err := m.ChooseCPUs(e.CPUs, cores)
	offline := probe.Without(probe.CPUList(m.Sysfs, "present"), probe.CPUList(m.Sysfs, "online"))
	switch {
	case errors.Is(err, probe.ErrAffinity):
		e.find(Problem, probe.WidenAffinity, "%s", strings.Split(err.Error(), ";")[0])
	case err != nil && len(offline) > 0:
		e.find(Problem, setEach(offline, "online", "1"), "%v. Offline: %s", err, named(offline))
	case err != nil:
		e.find(Problem, "name one online CPU for each core with --cpus, or lower `cores` in the spec and plan again", "%v", err)
	default:
		e.describeCPUs(cpus)
		if len(offline) > 0 {
			e.find(Note, setEach(offline, "online", "1"), "offline: %s", named(offline))
		}
	}
	for ; err != nil && cores > 0; cores-- { // go on with as many as there are
		cpus, err = m.ChooseCPUs(nil, cores)
	}
	e.cpus = slices.Compact(slices.Sorted(slices.Values(cpus)))

	if hotplug := m.attribute("power/enable_dm_hotplug"); strings.Contains(hotplug, "1") || strings.Contains(hotplug, "enabled") {
		e.find(Warning, "echo 0 > /sys/power/enable_dm_hotplug", "this kernel takes idle CPUs offline by itself")
	}
}

func (e *exam) describeCPUs(cpus []int) {
	switch outside := e.clusters.Outside(cpus); {
	case len(slices.Compact(slices.Sorted(slices.Values(cpus)))) < len(cpus):
		e.find(Problem, "give --cpus a different CPU for each core", "two cores share a CPU (%s), so neither gets its slices", probe.FormatCPUs(cpus))
	case outside != "":
		e.find(Warning, e.returnToA7s(), "%s", outside)
	case len(e.clusters.A7) == 0:
		e.fine("tasks run on %s; there is no Cortex-A7 cluster", named(cpus))
	default:
		e.fine("tasks run on %s, of the Cortex-A7 cluster", named(cpus))
	}
}

func (e *exam) returnToA7s() string {
	a7 := e.clusters.A7
	if len(a7) == 0 {
		return "bring the A7s online"
	}
	if _, err := e.machine.ChooseCPUs(a7, 1); errors.Is(err, probe.ErrAffinity) {
		return probe.WidenAffinity
	}
	return "--cpus " + probe.FormatCPUs(a7)
}

// frequency reports once for all the CPUs that have the same clock.
func (e *exam) frequency() {
	var clocks []hwmon.Frequency
	sharing := map[hwmon.Frequency][]int{}
	for _, cpu := range e.cpus {
		if clock, err := e.machine.Board.Frequency(cpu); err == nil {
			if clock.Changes = 0; clock.Governor != "userspace" {
				clock.KHz = 0 // it moves between two readings
			}
			if sharing[clock] = append(sharing[clock], cpu); len(sharing[clock]) == 1 {
				clocks = append(clocks, clock)
			}
		}
	}
	for _, clock := range clocks {
		e.describeClock(clock, sharing[clock])
	}
	if len(clocks) == 0 {
		e.find(Note, "if the firmware or a hypervisor changes the clock, fix it there", "the kernel does not control the CPUs' frequency")
	} else {
		e.heat()
	}
}

func (e *exam) describeClock(clock hwmon.Frequency, cpus []int) {
	lowest := e.machine.attribute(fmt.Sprintf("devices/system/cpu/cpu%d/cpufreq/scaling_min_freq", cpus[0]))
	switch {
	case clock.Governor == "userspace":
		e.fine("%s: fixed at %d MHz by the userspace governor", named(cpus), clock.KHz/1000)
		return
	case clock.Governor == "performance", lowest == strconv.FormatInt(clock.LimitKHz, 10):
		e.fine("%s: fixed at %d MHz, with the %s governor", named(cpus), clock.LimitKHz/1000, clock.Governor)
	default:
		e.find(Warning, setEach(cpus, "cpufreq/scaling_governor", "performance"),
			"%s: the governor is %s, and budgets hold at one frequency only", named(cpus), clock.Governor)
	}
	if clock.LimitKHz < clock.MaxKHz {
		e.find(Warning, "cool the board, or profile the tasks at this frequency, or: "+setEach(cpus, "cpufreq/scaling_max_freq", strconv.FormatInt(clock.MaxKHz, 10)),
			"%s: limited to %d of %d MHz, by heat or by a setting", named(cpus), clock.LimitKHz/1000, clock.MaxKHz/1000)
	}
}

// heat warns just below the temperature at which an Exynos 5422 starts to slow its A7s.
func (e *exam) heat() {
	const throttlesAt, margin = 70, 5
	if len(e.clusters.A7) == 0 {
		return
	}
	for _, t := range e.machine.Board.Temperatures() {
		if t.Err == nil && strings.HasPrefix(t.Zone, "cpu") && t.Celsius >= throttlesAt-margin {
			e.find(Warning, "check the fan and the heat sink, and move other work off the board",
				"%s is at %.0f °C, and an XU3 slows its A7s from %d °C", t.Zone, t.Celsius, throttlesAt)
			return
		}
	}
}

func (e *exam) idleStates() {
	slowest := probe.SlowestWaking(e.machine.Sysfs, e.cpus)
	if slowest <= 0 {
		e.fine("no idle state takes time to leave")
	} else if err := e.machine.HoldAwake(); err != nil {
		e.find(Warning, "run as root, or let the daemon's user write to "+probe.LatencyDevice, "an idle state takes %v to leave, and run cannot keep the CPUs out of it: %v", slowest, err)
	} else {
		e.fine("run keeps the CPUs out of idle states that take up to %v to leave, unless it has --idle-states", slowest)
	}
}

func tryHoldAwake() error {
	awake, err := probe.HoldAwake(probe.LatencyDevice)
	if err != nil {
		return err
	}
	return awake.Close()
}

func (e *exam) isolation() {
	m := e.machine
	shared, rest := probe.Without(e.cpus, probe.Isolated(m.Sysfs, m.Procfs)), probe.Without(probe.CPUList(m.Sysfs, "online"), e.cpus)
	switch {
	case len(e.cpus) == 0:
	case len(shared) == 0:
		e.fine("%s: isolated", named(e.cpus))
	case len(rest) == 0:
		e.find(Note, "plan for one core fewer, and isolate the tasks' CPUs with isolcpus=", "no CPU is left for other processes and for interrupts")
	default:
		e.find(Warning, fmt.Sprintf("add isolcpus=%s irqaffinity=%s to the kernel's command line (bootargs in boot.ini), reboot, and run with --cpus %[1]s",
			probe.FormatCPUs(e.cpus), probe.FormatCPUs(rest)),
			"%s: not isolated, so other processes draw power and evict caches there", named(shared))
	}
}

func named(cpus []int) string {
	if len(cpus) == 1 {
		return "CPU " + strconv.Itoa(cpus[0])
	}
	return "CPUs " + probe.FormatCPUs(cpus)
}

// setEach is a shell command that writes value to an attribute of each CPU.
func setEach(cpus []int, attribute, value string) string {
	numbers := strings.Trim(fmt.Sprint(cpus), "[]")
	if len(cpus) == 1 {
		return fmt.Sprintf("echo %s > /sys/devices/system/cpu/cpu%s/%s", value, numbers, attribute)
	}
	return fmt.Sprintf("for n in %s; do echo %s > /sys/devices/system/cpu/cpu$n/%s; done", numbers, value, attribute)
}
