package doctor

import (
	"errors"

	"mcrt/internal/supervisor/limits"
)

const serviceName = "mcrt.service"

func serviceProperties() map[string]string {
	return limits.UnitProperties(serviceName, "LoadState", "Delegate", "OOMPolicy")
}

func (e *exam) limits() {
	_, err := e.machine.OwnCgroup()
	possible := !errors.Is(err, limits.ErrNoCgroup)
	if err == nil {
		share := limits.LowShare()
		e.fine("a run from here gets cgroup v2: it holds each task to its `memory` and %d threads, and LC tasks together to %v and %d", limits.MaxPIDs, share.Memory, share.PIDs)
	} else {
		remedy := "use the service, or systemd-run --scope -p Delegate='memory pids' mcrt run TREE"
		if !possible {
			remedy = "boot Linux 4.19 or later with CONFIG_MEMCG=y, CONFIG_CGROUP_PIDS=y and systemd.unified_cgroup_hierarchy=1, and use the service"
		}
		e.find(Note, remedy, "a run from here gets resource limits (rlimits) and the supervisor's watch, since %v: "+
			"a task can pass its `memory` for a moment, its files in tmpfs are not counted, and root's forks are not refused", err)
	}

	service := e.machine.Service()
	if service["LoadState"] != "loaded" {
		return
	}
	switch {
	case !possible:
		e.fine("%s gets resource limits too", serviceName)
	case service["Delegate"] == "yes":
		e.fine("%s gets cgroup v2", serviceName)
	default:
		e.find(Note, "set Delegate=memory pids with systemctl edit mcrt", "%s gets resource limits, since its cgroup is not delegated", serviceName)
	}
	if policy := service["OOMPolicy"]; policy == "stop" || policy == "kill" {
		e.find(Warning, "set OOMPolicy=continue with systemctl edit mcrt", "%s ends when the kernel kills any task for memory", serviceName)
	}
}
