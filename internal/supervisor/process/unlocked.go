package process

import (
	"fmt"

	"mcrt/internal/supervisor/runlog"
)

// Unlocked refuses, or else warns of, a real-time process of the daemon's that could not lock its memory.
func Unlocked(who, reason string, strict bool, log *runlog.Log) error {
	lack := fmt.Sprintf("not all of %s's memory is locked (%s: needs CAP_IPC_LOCK or 'ulimit -l unlimited')", who, reason)
	if strict {
		return fmt.Errorf("--strict refuses to run: %s", lack)
	}
	log.Printf("warning: %s, so a shortage of memory can make it late", lack)
	return nil
}
