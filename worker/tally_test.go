package worker_test

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strconv"
	"unsafe"

	"mcrt/worker"
)

// tally counts its passes in its state, and prints that, the count of the task GIVER, and whether that came as a file.
// SLIP names a mistake for it to make in its first attempt of period 2.
func tally() {
	var last []byte
	count := func(text []byte) int { n, _ := strconv.Atoi(string(bytes.TrimSpace(text))); return n }
	err := worker.Serve(func(attempt worker.Attempt) error {
		giver, slip := os.Getenv("GIVER"), ""
		if attempt.Period == 2 && attempt.Number == 1 {
			slip = os.Getenv("SLIP")
		}
		state, stateErr := worker.State()
		seen, _ := worker.View(giver)
		copied, _ := worker.Input(giver)
		room, roomErr := worker.Lend(8)
		if stateErr != nil || roomErr != nil || !bytes.Equal(seen, copied) {
			return errors.New("a call failed")
		}
		_, missing := os.Stat(filepath.Join(os.Getenv("MCRT_IN"), cmp.Or(giver, os.Getenv("MCRT_TASK"))))
		fmt.Printf("%d.%d state %d input %d%s\n", attempt.Period, attempt.Number, count(state), count(copied), map[bool]string{true: " file"}[missing == nil])
		copy(room, fmt.Sprintf("%8d", count(state)+1))
		switch slip {
		case "stale":
			last[0] = '9'
		case "input":
			seen[0] = '9'
		case "past":
			*(*byte)(unsafe.Add(unsafe.Pointer(&room[0]), os.Getpagesize())) = '9'
		case "large":
			return worker.Output(make([]byte, 1<<13))
		case "none":
			return nil
		case "file":
			return os.WriteFile(os.Getenv("MCRT_OUT"), []byte("50"), 0o644)
		case "fork": // which a Go program cannot, so it does what that comes to
			return os.WriteFile(os.Getenv("MCRT_OUT"), room, 0o644)
		case "relend":
			other, err := worker.Lend(8)
			copy(other, "       9")
			err = errors.Join(err, worker.Output(room))
			other, _ = worker.Lend(8)
			copy(other, "       9")
			return err
		case "fault":
			return errors.Join(worker.Output(room), errors.New("wrong"))
		}
		if last = room; os.Getenv("SLIP") == "none" && attempt.Period == 1 {
			_ = os.WriteFile(os.Getenv("MCRT_OUT"), []byte("50"), 0o644)
		}
		return worker.Output(room)
	})
	if err != nil {
		log.Fatal(err)
	}
}
