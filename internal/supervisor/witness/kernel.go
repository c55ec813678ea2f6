package witness

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"syscall"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/perf"

	"mcrt/internal/host/sys"
)

// bufferSize is each CPU's, and holds about 7,200 records. It is the most that the kernel by default grants outside the limit on locked memory.
// Perf buffers came with Linux 4.4; the newer ring buffer needs 5.8, which the board's vendor kernels predate.
const bufferSize = 512 << 10

// ErrPIDNamespace is why the witness cannot work in most containers.
var ErrPIDNamespace = errors.New("mcrt runs in a PID namespace, whose process ids are not the kernel's; give the container the host's")

// kernel is the programs, attached, and the buffers that they fill.
type kernel struct {
	records, lost *ebpf.Map
	reader        *perf.Reader
	attached      []io.Closer
	raw           perf.Record
}

// Probe says what this machine lacks for the witness, or nil.
func Probe() error {
	k, err := attach(os.Getpagesize())
	if err == nil {
		_, err = k.close()
	}
	return err
}

func attach(buffer int) (*kernel, error) {
	k := &kernel{}
	err := k.makeMaps()
	if err == nil && !sys.InFirstPIDNamespace() {
		err = ErrPIDNamespace
	}
	if err == nil {
		err = k.attachAll(buffer)
	}
	if err != nil {
		_, _ = k.close()
		return nil, err
	}
	return k, nil
}

func (k *kernel) makeMaps() (err error) {
	k.records, err = ebpf.NewMap(&ebpf.MapSpec{Name: "mcrt_records", Type: ebpf.PerfEventArray})
	if err == nil {
		k.lost, err = ebpf.NewMap(&ebpf.MapSpec{Name: "mcrt_lost", Type: ebpf.PerCPUArray, KeySize: 4, ValueSize: 8, MaxEntries: 1})
	}
	return explain(err, "the bpf() system call", "CONFIG_BPF_SYSCALL, Linux 4.7")
}

func (k *kernel) attachAll(buffer int) error {
	tracefs, err := sys.OpenTracefs()
	if err != nil {
		return explain(err, "tracefs at /sys/kernel/tracing", "CONFIG_FTRACE; before Linux 5.2 it must be mounted")
	}
	defer func() { _ = tracefs.Close() }()
	// Waking the reader for each record would itself make two more. The rest of the buffer is for the time in which the reader has no CPU.
	k.reader, err = perf.NewReaderWithOptions(k.records, buffer, perf.ReaderOptions{Watermark: buffer / 8})
	if err != nil {
		return explain(err, "perf buffers", "CONFIG_PERF_EVENTS")
	}
	for _, t := range tracepoints {
		if err := k.attachOne(tracefs, t); err != nil {
			return explain(err, "eBPF at the tracepoint "+t.name, "CONFIG_BPF_EVENTS, Linux 4.7")
		}
	}
	return nil
}

func (k *kernel) attachOne(tracefs *os.Root, t tracepoint) error {
	text, err := tracefs.ReadFile("events/" + t.name + "/format")
	if err != nil {
		return err
	}
	layout, err := parseFormat(string(text))
	if err != nil {
		return err
	}
	instructions, err := t.assemble(layout, k.records.FD(), k.lost.FD())
	if err != nil {
		return err
	}
	// The kernel lends bpf_perf_event_output only to programs under a licence that suits the GPL.
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Name: "mcrt_witness", Type: ebpf.TracePoint, Instructions: instructions, License: "Dual MIT/GPL"})
	if err != nil {
		return err
	}
	defer func() { _ = program.Close() }() // the attachment keeps it alive
	file, err := sys.AttachTracepoint(layout.id, program.FD())
	if err == nil {
		k.attached = append(k.attached, file)
	}
	return err
}

// explain says what is missing: a right, or a part of the kernel.
func explain(err error, feature, needs string) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, os.ErrPermission):
		return &Refusal{feature, remedyFor(os.Geteuid() == 0, sys.IsAdministrator())}
	case errors.Is(err, syscall.ENOSYS), errors.Is(err, syscall.ENODEV), errors.Is(err, os.ErrNotExist), errors.Is(err, ebpf.ErrNotSupported):
		return fmt.Errorf("this kernel lacks %s (%s)", feature, needs)
	}
	return fmt.Errorf("cannot use %s (%s): %w", feature, needs, err)
}

// read passes on the records that arrive until the deadline: each CPU's in order, but one CPU
// after another.
func (k *kernel) read(deadline time.Time, take func(record)) error {
	k.reader.SetDeadline(deadline)
	var afterLoss bool // the kernel puts its note of a loss just before that CPU's next record
	for {
		switch err := k.reader.ReadInto(&k.raw); {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil
		case err != nil:
			return err
		case len(k.raw.RawSample) < recordSize:
			afterLoss = true
			continue
		}
		r := decode(k.raw.CPU, (*[recordSize]byte)(k.raw.RawSample))
		if afterLoss {
			take(record{at: r.at, kind: gap, cpu: r.cpu})
			afterLoss = false
		}
		take(r)
	}
}

// detach stops the records; those in the buffers can still be read.
func (k *kernel) detach() {
	for _, file := range slices.Backward(k.attached) { // the switches end first, as they began last
		_ = file.Close()
	}
	k.attached = nil
}

// close frees everything and gives the number of records that did not fit. The counter is not
// read earlier because the kernel skips a CPU's programs while a map is being read on it.
func (k *kernel) close() (lost int64, err error) {
	k.detach()
	if k.lost != nil {
		var counts []int64
		err = k.lost.Lookup(uint32(0), &counts)
		for _, count := range counts {
			lost += count
		}
	}
	if k.reader != nil {
		err = errors.Join(err, k.reader.Close())
	}
	return lost, errors.Join(err, k.records.Close(), k.lost.Close())
}
