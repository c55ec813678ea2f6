package witness

import (
	"syscall"

	"github.com/cilium/ebpf/asm"
)

// tracepoint says which of a kernel event's fields make up a record.
type tracepoint struct {
	name   string
	kind   kind
	copies []fieldCopy
}

type fieldCopy struct {
	field    string
	size, to int16
}

var tracepoints = []tracepoint{
	{"sched/sched_process_fork", forked, []fieldCopy{{"child_pid", pidSize, atOther}}},
	{"sched/sched_process_free", freed, []fieldCopy{{"pid", pidSize, atOther}}},
	{"sched/sched_process_exec", execed, []fieldCopy{{"old_pid", pidSize, atOther}}},
	{"signal/signal_generate", killed, []fieldCopy{{"pid", pidSize, atOther}}},
	{"sched/sched_switch", switched, []fieldCopy{
		{"next_pid", pidSize, atOther}, {"prev_comm", commSize, atName}, {"next_comm", commSize, atOtherName},
	}},
}

const (
	event      = asm.R6      // the tracepoint's fields; calls leave this register alone
	stack      = -recordSize // where the record is built
	currentCPU = -1          // BPF_F_CURRENT_CPU, in 32 bits
	done       = "done"
)

// assemble writes the program for t. It sends a record to this CPU's buffer in the map
// records, or else adds one to this CPU's counter in the map lost.
func (t tracepoint) assemble(f format, records, lost int) (asm.Instructions, error) {
	program := asm.Instructions{asm.Mov.Reg(event, asm.R1)}
	if t.kind == killed {
		signal, err := f.offset("sig", 4)
		if err != nil {
			return nil, err
		}
		program = append(program,
			asm.LoadMem(asm.R0, event, signal, asm.Word),
			asm.JNE.Imm(asm.R0, int32(syscall.SIGKILL), done))
	}
	program = append(program, header(t.kind)...)
	for _, c := range t.copies {
		from, err := f.offset(c.field, c.size)
		if err != nil {
			return nil, err
		}
		program = append(program, copyField(from, c)...)
	}
	return append(program, send(records, lost)...), nil
}

func header(k kind) asm.Instructions {
	program := asm.Instructions{
		asm.FnKtimeGetNs.Call(),
		asm.StoreMem(asm.RFP, stack+atTime, asm.R0, asm.DWord),
		asm.FnGetCurrentPidTgid.Call(),
		asm.StoreMem(asm.RFP, stack+atCurrent, asm.R0, asm.DWord),
		asm.StoreImm(asm.RFP, stack+atKind, int64(k), asm.Word),
	}
	for at := int16(atOther); at < recordSize; at += 4 { // the verifier lets no unset byte out
		program = append(program, asm.StoreImm(asm.RFP, stack+at, 0, asm.Word))
	}
	return program
}

func copyField(from int16, c fieldCopy) asm.Instructions {
	step, width := int16(4), asm.Word
	if from%step != 0 { // the verifier refuses a misaligned load
		step, width = 1, asm.Byte
	}
	var program asm.Instructions
	for i := int16(0); i < c.size; i += step {
		program = append(program,
			asm.LoadMem(asm.R0, event, from+i, width),
			asm.StoreMem(asm.RFP, stack+c.to+i, asm.R0, width))
	}
	return program
}

// send counts its own failures because the kernel tells of a loss only with the next record
// that fits, so that one at the very end would go unseen.
func send(records, lost int) asm.Instructions {
	return asm.Instructions{
		asm.Mov.Reg(asm.R1, event),
		asm.LoadMapPtr(asm.R2, records),
		asm.Mov.Imm32(asm.R3, currentCPU),
		asm.Mov.Reg(asm.R4, asm.RFP),
		asm.Add.Imm(asm.R4, stack),
		asm.Mov.Imm(asm.R5, recordSize),
		asm.FnPerfEventOutput.Call(),
		asm.JEq.Imm(asm.R0, 0, done),

		asm.StoreImm(asm.RFP, stack, 0, asm.Word),
		asm.LoadMapPtr(asm.R1, lost),
		asm.Mov.Reg(asm.R2, asm.RFP),
		asm.Add.Imm(asm.R2, stack),
		asm.FnMapLookupElem.Call(),
		asm.JEq.Imm(asm.R0, 0, done),
		// The counter is this CPU's own. An atomic addition would not compile on 32-bit arm.
		asm.LoadMem(asm.R1, asm.R0, 0, asm.DWord),
		asm.Add.Imm(asm.R1, 1),
		asm.StoreMem(asm.R0, 0, asm.R1, asm.DWord),

		// Returning 0 would hide the event from perf and every other user of the tracepoint.
		asm.Mov.Imm(asm.R0, 1).WithSymbol(done),
		asm.Return(),
	}
}
