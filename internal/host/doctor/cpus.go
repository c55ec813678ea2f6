package doctor

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"mcrt/internal/host/prepare"
	"mcrt/internal/host/probe"
)

// cluster chooses the CPUs as run would. The later checks look at those.
func (e *exam) cluster() {
	var cpus []int
	var err error
	m, cores := e.machine, 0
	if e.Tree == nil {
		cpus, err = m.ChooseCPUs(e.CPUs.CPUs, 0)
	} else {
		cores = e.Tree.System.Cores
		cpus, err = m.Place(e.CPUs, e.Tree.Whole)
		e.byCore = cpus
	}
	offline := probe.Without(probe.CPUList(m.Sysfs, "present"), probe.CPUList(m.Sysfs, "online"))
	switch {
	case errors.Is(err, probe.ErrAffinity):
		e.find(Problem, probe.WidenAffinity, "%s", strings.Split(err.Error(), ";")[0])
	case err != nil && len(offline) > 0:
		e.find(Problem, bringOnline(offline), "%v. Offline: %s", err, probe.NameCPUs(offline))
	case err != nil:
		e.find(Problem, "name one online CPU for each core with --cpus, or lower `cores` in the spec and plan again", "%v", err)
	default:
		e.describeCPUs(cpus)
		if len(offline) > 0 {
			e.find(Note, bringOnline(offline), "offline: %s", probe.NameCPUs(offline))
		}
	}
	for cores = max(cores, len(e.CPUs.CPUs), len(e.clusters.A7), 1); err != nil && cores > 0; cores-- { // go on with as many as there are
		cpus, err = m.ChooseCPUs(nil, cores)
	}
	e.cpus = slices.Compact(slices.Sorted(slices.Values(cpus)))
	e.warn(e.settings().HotPlug())
}

func (e *exam) describeCPUs(cpus []int) {
	switch outside := e.clusters.Outside(cpus); {
	case len(slices.Compact(slices.Sorted(slices.Values(cpus)))) < len(cpus):
		e.find(Problem, "give --cpus a different CPU for each core", "two cores share a CPU (%s), so neither gets its slices", probe.FormatCPUs(cpus))
	case e.Tree != nil && len(e.Tree.Whole.Clusters) > 0:
		e.describeClusters(cpus)
	case outside != "":
		e.find(Warning, e.returnToA7s(), "%s", outside)
	case len(e.clusters.A7) == 0:
		e.fine("tasks run on %s; there is no Cortex-A7 cluster", probe.NameCPUs(cpus))
	default:
		e.fine("tasks run on %s, of the Cortex-A7 cluster", probe.NameCPUs(cpus))
	}
}

func (e *exam) describeClusters(cpus []int) {
	system := e.Tree.Whole
	if doubt := e.clusters.Doubt(system, cpus); doubt != "" {
		e.find(Warning, "run it on the board that it was profiled on", "%s", doubt)
	}
	e.clusters = e.clusters.OrAsNamed(e.CPUs.ByCluster)
	for id := range system.ClusterCount() {
		first, end := system.CoresOf(id)
		e.fine("the cluster %s runs on %s", system.ClusterName(id), probe.NameCPUs(cpus[first:end]))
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

func (e *exam) frequency() {
	gaps, fixed := prepare.Climate(e.machine.Board, e.clusters, e.cpus)
	e.warn(gaps)
	e.statedFrequencies()
	switch {
	case len(fixed) == 0:
		e.find(Note, "if the firmware or a hypervisor changes the clock, fix it there", "the kernel does not control the CPUs' frequency")
	case e.clean():
		for _, kHz := range fixed {
			e.fine("fixed at %d MHz", kHz/1000)
		}
	}
}

// statedFrequencies names each slow clock once, though several phases may state the same.
func (e *exam) statedFrequencies() {
	var named []prepare.SlowClock
	for id := 0; id < len(e.phases()) && e.byCore != nil; id++ {
		slow, _ := prepare.SlowClocks(e.machine.Board, e.phases()[id].System, e.byCore)
		for _, clock := range slow {
			if !slices.Contains(named, clock) {
				named = append(named, clock)
				e.find(Problem, clock.Remedy(), "%s%v, so run would count a failure", inPhase(e.phases()[id]), clock)
			}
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
	switch m := e.settings(); {
	case len(e.cpus) == 0:
	case len(m.Spare()) == 0:
		e.find(Note, e.clearCPUs(), "no CPU is left for other processes and for interrupts")
	default:
		e.warn(slices.Concat(m.KernelLine(), m.OtherWork()))
		if e.clean() {
			e.fine("%s: free of other processes and of movable interrupts", probe.NameCPUs(e.cpus))
		}
	}
}

func (e *exam) settings() prepare.Machine {
	return prepare.Machine{Sysfs: e.machine.Sysfs, Procfs: e.machine.Procfs, CPUs: e.cpus}
}

func (e *exam) warn(gaps []prepare.Gap) {
	for _, gap := range gaps {
		e.find(Warning, cmp.Or(gap.Remedy, e.prepareCPUs()), "%s", gap.Text)
	}
}

func (e *exam) prepareCPUs() string {
	return "mcrt prepare --cpus " + probe.FormatCPUs(e.cpus) + "; for each boot, put the flags in /etc/default/mcrt and enable mcrt-prepare.service"
}

// clearCPUs is the remedy for what prepare does only if it has a CPU for other work.
func (e *exam) clearCPUs() string {
	if len(e.settings().Spare()) == 0 {
		return "plan for fewer cores, so that the tasks leave a CPU that is not isolated; then: mcrt prepare"
	}
	return e.prepareCPUs()
}

// bringOnline is a shell command.
func bringOnline(cpus []int) string {
	return fmt.Sprintf("for n in %s; do echo 1 > /sys/devices/system/cpu/cpu$n/online; done", strings.Trim(fmt.Sprint(cpus), "[]"))
}
