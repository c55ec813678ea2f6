package probe

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	"mcrt/internal/host/sys"
)

// ErrAffinity is wrapped by the error of a process that is kept from CPUs which the machine has.
var ErrAffinity = errors.New("CPU affinity")

// WidenAffinity is the remedy for ErrAffinity.
const WidenAffinity = "start mcrt with a wider affinity (see taskset, a unit's CPUAffinity= or AllowedCPUs=, or a container's cpuset)"

// CPUs are what a process has to choose from.
type CPUs struct {
	Clusters
	Online   []int
	Allowed  []int
	Reserved []int // isolated, or cleared by `mcrt prepare`
}

// MachineCPUs are those of the /sys and /proc at these roots, for a process that is allowed all of them.
func MachineCPUs(sysRoot, procRoot string) CPUs {
	online := CPUList(sysRoot, "online")
	reserved := among(online, slices.Concat(Isolated(sysRoot, procRoot), Prepared(sysRoot).CPUs))
	return CPUs{Clusters: FindClusters(sysRoot, procRoot), Online: online, Allowed: online, Reserved: reserved}
}

// LocalCPUs are this machine's, for a process with this affinity. It is also allowed the reserved CPUs that it
// asks for, that are an XU3's or that were prepared for it: no process inherits those, but any may move there.
func LocalCPUs(affinity, asked []int) CPUs {
	c := MachineCPUs("/sys", "/proc")
	reserved := among(c.Reserved, slices.Concat(asked, c.A7, c.A15, Prepared("/sys").CPUs))
	c.Allowed = slices.Compact(slices.Sorted(slices.Values(slices.Concat(affinity, reserved))))
	return c
}

func ownCPUs(asked []int) (CPUs, error) {
	affinity, err := sys.Affinity(os.Getpid())
	if err != nil {
		return CPUs{}, fmt.Errorf("reading this process's CPUs: %w", err)
	}
	return LocalCPUs(affinity, asked), nil
}

// ChooseCPUs is Choose for this process.
func ChooseCPUs(asked []int, cores int) ([]int, error) {
	own, err := ownCPUs(asked)
	if err != nil {
		return nil, err
	}
	return own.Choose(asked, cores)
}

// Choose gives each of a tree's cores a CPU: from those asked for, or else from the A7 cluster, or else from all.
// Where there is no tree, cores is 0.
func (c CPUs) Choose(asked []int, cores int) ([]int, error) {
	cores = cmp.Or(cores, len(asked), c.usualCores())
	for _, cpu := range asked {
		if err := c.Check(cpu, "--cpus"); err != nil {
			return nil, err
		}
	}
	switch pool := c.preferred(c.Allowed); {
	case len(asked) >= cores:
		return asked[:cores], nil
	case len(asked) > 0 && len(c.Allowed) >= cores:
		return nil, fmt.Errorf("too few CPUs: the tree is planned for %d cores, and --cpus names %d; name more, or plan with fewer cores", cores, len(asked))
	case len(asked) == 0 && len(pool) >= cores:
		return c.best(pool, cores), nil
	}
	return nil, fmt.Errorf("too few CPUs: the tree is planned for %d cores, and %w", cores, c.shortage(cores))
}

// best takes reserved CPUs first, and then the highest-numbered, since CPU 0 takes most interrupts.
func (c CPUs) best(pool []int, count int) []int {
	pool = slices.Concat(Without(pool, c.Reserved), among(pool, c.Reserved))
	return slices.Sorted(slices.Values(pool[len(pool)-count:]))
}

// usualCores is the size of an XU3's A7 cluster. Where all CPUs are alike, the reserved ones are meant for the tasks.
func (c CPUs) usualCores() int {
	if len(c.A15) > 0 {
		return max(len(c.A7), 1)
	}
	return cmp.Or(len(among(c.Reserved, c.Allowed)), len(c.A7), 1)
}

// Check says why this process cannot have a CPU that the flag names.
func (c CPUs) Check(cpu int, flag string) error {
	switch {
	case slices.Contains(c.Allowed, cpu):
		return nil
	case slices.Contains(c.Online, cpu):
		return fmt.Errorf("%s names CPU %d, and this process's %w is %s; %s", flag, cpu, ErrAffinity, FormatCPUs(c.Allowed), WidenAffinity)
	}
	return fmt.Errorf("CPU %d is offline or absent, and this process may use %s: change %s", cpu, FormatCPUs(c.Allowed), flag)
}

func (c CPUs) preferred(cpus []int) []int {
	if a7 := among(cpus, c.A7); len(a7) > 0 {
		return a7
	}
	return cpus
}

// shortage offers only the remedies that can work.
func (c CPUs) shortage(cores int) error {
	pool := c.preferred(c.Allowed)
	switch enough := len(c.Allowed) >= cores; {
	case len(c.preferred(c.Online)) >= cores, !enough && len(c.Online) >= cores:
		return fmt.Errorf("this process's %w is %s, of the machine's %s; %s, or plan with fewer cores",
			ErrAffinity, FormatCPUs(c.Allowed), FormatCPUs(c.Online), WidenAffinity)
	case enough:
		return fmt.Errorf("this process may use %d of the A7 cluster (%s); plan with fewer cores, or choose CPUs with --cpus", len(pool), FormatCPUs(pool))
	}
	return fmt.Errorf("the machine has %d online; plan with fewer cores", max(len(c.Online), len(c.Allowed)))
}
