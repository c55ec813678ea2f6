package witness

// Refusal is the error of a kernel that has what the witness needs, and denies it to this process.
type Refusal struct{ Feature, Remedy string }

func (r *Refusal) Error() string { return "not permitted to use " + r.Feature + "; " + r.Remedy }

// remedyFor names only what the process lacks. CAP_BPF and CAP_PERFMON are not offered: they neither
// mount tracefs, nor pass the perf_event_paranoid of 3 that Debian's and Ubuntu's kernels add.
func remedyFor(root, administrator bool) string {
	switch {
	case !root:
		return "run as root"
	case !administrator:
		return "give mcrt CAP_SYS_ADMIN, in its unit with CapabilityBoundingSet=CAP_SYS_ADMIN"
	}
	return "leave the user namespace, seccomp filter or security policy that forbids it, or before Linux 5.11 raise 'ulimit -l'"
}
