// Package armcount counts the instructions of a switch, and of a whole slice, in the linux/arm build, under qemu-user.
//
// Tree files go in, and counts come out. It needs the Go tool and this module's
// source, so it serves `make bench` and a test, not the mcrt binary.
package armcount

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// ErrNoEmulator says that qemu-user is not installed.
var ErrNoEmulator = errors.New("qemu-arm not found: install qemu-user-static")

// Count is the cost of one switch.
type Count struct {
	Instructions int // from Machine.Resolve's first to its return, with all that it calls
	Busy         int // cores that have a job afterwards
}

// Switches counts every switch that so many random checks of each tree can make. It works in dir.
func Switches(dir string, trees [][]byte, each int) ([]Count, error) {
	command, err := emulate(dir, "guest")
	if err != nil {
		return nil, err
	}
	command.Args = append(command.Args, strconv.Itoa(each))
	for i, tree := range trees {
		path := filepath.Join(dir, strconv.Itoa(i)+".tree")
		if err := os.WriteFile(path, tree, 0o600); err != nil {
			return nil, err
		}
		command.Args = append(command.Args, path)
	}
	return count(command)
}

// emulate builds one of the programs beneath this package, and prepares to run it with further options of the emulator's.
func emulate(dir, program string, options ...string) (*exec.Cmd, error) {
	command, err := emulator()
	if err != nil {
		return nil, err
	}
	built := filepath.Join(dir, program)
	build := exec.Command("go", "build", "-trimpath", "-o", built, "mcrt/internal/measure/bench/armcount/"+program)
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm", "GOARM=7", "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("building for linux/arm: %w\n%s", err, out)
	}
	command.Args = append(append(command.Args, options...), built)
	return command, nil
}

// emulator is qemu-user, set to log each instruction that it executes.
func emulator() (*exec.Cmd, error) {
	path, err := exec.LookPath("qemu-arm-static")
	if err != nil {
		if path, err = exec.LookPath("qemu-arm"); err != nil {
			return nil, ErrNoEmulator
		}
	}
	oneByOne := "-one-insn-per-tb"
	if help, _ := exec.Command(path, "-h").Output(); !bytes.Contains(help, []byte(oneByOne)) {
		oneByOne = "-singlestep" // its older name
	}
	return exec.Command(path, "-cpu", "cortex-a7", oneByOne, "-d", "exec,nochain"), nil
}

func count(guest *exec.Cmd) ([]Count, error) {
	var report bytes.Buffer
	guest.Env, guest.Stdout = []string{"GODEBUG=asyncpreemptoff=1", "GOGC=off"}, &report
	log, err := guest.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := guest.Start(); err != nil {
		return nil, err
	}
	takings, readErr := readLog(log)
	if err := errors.Join(readErr, guest.Wait()); err != nil {
		return nil, fmt.Errorf("%s: %w", guest.Path, err)
	}
	busy := strings.Fields(report.String())
	switches := len(busy)
	if switches == 0 || len(takings) != 2*switches {
		return nil, fmt.Errorf("the emulator's log shows %d switches, not %d", len(takings), 2*switches)
	}
	counts := make([]Count, switches)
	for i := range counts {
		// Go's scheduler may have interrupted one of the two takings.
		counts[i].Instructions = min(takings[2*i], takings[2*i+1])
		if counts[i].Busy, err = strconv.Atoi(busy[i]); err != nil {
			return nil, err
		}
	}
	return counts, nil
}

// readLog counts the instructions of each call from main.take to Resolve. The log has a line for
// each instruction of each thread: "Trace THREAD: HOST [FIELDS] FUNCTION".
func readLog(log io.Reader) ([]int, error) {
	var takings []int
	inTake, inside := false, 0
	lines := bufio.NewScanner(log)
	for lines.Scan() {
		line := lines.Bytes()
		if !bytes.HasPrefix(line, []byte("Trace 0:")) {
			continue
		}
		wasInTake := inTake
		inTake = bytes.HasSuffix(line, []byte(" main.take"))
		switch {
		case inTake && inside > 0:
			takings, inside = append(takings, inside), 0
		case inside > 0, wasInTake && bytes.HasSuffix(line, []byte(".(*Machine).Resolve")):
			inside++
		}
	}
	return takings, lines.Err()
}
