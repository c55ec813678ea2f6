package supervisor_test

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"mcrt/internal/testkit/rig"
)

func TestARemovedDataFolderIsMadeAgain(t *testing.T) {
	t.Parallel()
	for name, pattern := range map[string]string{"all": "mcrt-data-*", "the tasks'": "mcrt-data-*/task-*"} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			// It reports no fault, and has had no output so far: the hardest loss to notice.
			s.worker("source", `[ -e removed ] && echo data >$MCRT_OUT; echo ok $id >&3`)
			s.script("sink", `cat $MCRT_IN/source >>inputs; true`)
			user := ""
			if os.Geteuid() == 0 {
				user = `user: "54321", `
			}
			p := rig.Daemon(t, s.plan(`
period: 500ms
cores: 1
tasks:
  - {name: source, criticality: high, wcet: 200ms, `+user+`worker: [./source]}
  - {name: sink, criticality: high, wcet: 200ms, `+user+`after: [source], command: [./sink]}
`), "--data-dir", s.dir)
			p.WaitFor(t, `"period":1`)
			folders, _ := filepath.Glob(s.path(pattern))
			require.NotEmpty(t, folders)
			for _, folder := range folders {
				_ = os.RemoveAll(folder) // the repair may already have begun
			}
			s.script("removed", "")
			s.await("data to pass", func() bool { return slices.Contains(s.lines("inputs"), "data") })
			p.WaitFor(t, "have been made again")
			p.Signal(syscall.SIGTERM)
			p.Wait(t)
			left, _ := filepath.Glob(s.path("*mcrt-data-*"))
			assert.Empty(t, left)
		})
	}
}

func TestAFolderIsMadeAgainInTimeForTheRetry(t *testing.T) {
	s := newScene(t)
	s.script("a", `[ $MCRT_ATTEMPT = 1 ] && rmdir ${MCRT_OUT%/*}; echo data >$MCRT_OUT`)
	r := rig.Run(t, s.plan("period: 1s\ncores: 1\nfaults: 1\ntasks: [{name: a, criticality: high, wcet: 400ms, command: [./a]}]"), "--periods=1")
	assert.Equal(t, 0, r.Code)
	assert.Equal(t, []string{"fault:a"}, switches(r.Periods[0]))
}

// The supervisor makes and removes folders there, and may lose its CPU with the root locked.
func TestPublishingChangesNothingInTheDataFoldersRoot(t *testing.T) {
	s := newScene(t)
	s.worker("source", `echo data >$MCRT_OUT; echo ok $id >&3`)
	s.worker("sink", `stat -c %y $MCRT_IN/../.. >>changed; cat $MCRT_IN/source >>inputs; echo ok $id >&3`)
	r := rig.Run(t, s.plan(`
period: 500ms
cores: 1
tasks:
  - {name: source, criticality: high, wcet: 200ms, spares: 0, worker: [./source]}
  - {name: sink, criticality: high, wcet: 200ms, spares: 0, after: [source], worker: [./sink]}`), "--periods=3")
	assert.Equal(t, 0, r.Code)
	assert.Equal(t, []string{"data", "data", "data"}, s.lines("inputs"))
	assert.Len(t, slices.Compact(s.lines("changed")), 1)
}

// A call that changes nothing there may take that lock too.
func TestNoAttemptWaitsForTheDataFoldersRoot(t *testing.T) {
	s := newScene(t)
	s.worker("source", `echo data >$MCRT_OUT; [ $attempt = 1 ] && echo fault $id >&3 || echo ok $id >&3`)
	s.script("sink", `cat $MCRT_IN/source >$MCRT_OUT && [ $MCRT_ATTEMPT = 2 ]`)
	s.script("check", `[ $MCRT_ATTEMPT = 2 ]`)
	p := rig.Daemon(t, s.plan(`
period: 2s
cores: 1
faults: 3
tasks:
  - {name: source, criticality: high, wcet: 300ms, worker: [./source]}
  - {name: sink, criticality: high, wcet: 300ms, after: [source], command: [./sink]}
  - {name: checked, criticality: high, wcet: 300ms, command: ["true"], check: [./check]}`), "--periods=3", "--data-dir", s.dir)
	p.WaitFor(t, `"period":1`)
	roots, _ := filepath.Glob(s.path("mcrt-data-*"))
	require.Len(t, roots, 1)
	unlock := lockInKernel(t, roots[0])
	p.WaitFor(t, `"period":3`)
	unlock()
	r := p.Result(t)
	assert.Zero(t, r.Summary.HCMisses)
	assert.ElementsMatch(t, []string{"fault:source", "fault:sink", "fault:checked"}, switches(r.Periods[2]))
}

// lockInKernel has a listing of the folder wait for a page that never comes, and a change of it wait for that listing.
func lockInKernel(t *testing.T, path string) (unlock func()) {
	const ioctlAPI, ioctlRegister, apiVersion, missingPages = 0xc018aa3f, 0xc020aa00, 0xaa, 1 // linux/userfaultfd.h
	faults, _, errno := unix.Syscall(unix.SYS_USERFAULTFD, unix.O_CLOEXEC, 0, 0)
	if errno != 0 {
		t.Skip("needs userfaultfd: ", errno)
	}
	page, err := unix.Mmap(-1, 0, os.Getpagesize(), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	require.NoError(t, err)
	folder, err := os.Open(path)
	require.NoError(t, err)
	var stuck sync.WaitGroup
	unlock = sync.OnceFunc(func() {
		_ = unix.Close(int(faults))
		stuck.Wait()
		_, _ = folder.Close(), unix.Munmap(page)
	})
	t.Cleanup(unlock)
	control := func(request uintptr, words [4]uint64) {
		_, _, errno := unix.Syscall(unix.SYS_IOCTL, faults, request, uintptr(unsafe.Pointer(&words)))
		require.Zero(t, errno)
	}
	control(ioctlAPI, [4]uint64{apiVersion})
	control(ioctlRegister, [4]uint64{uint64(uintptr(unsafe.Pointer(&page[0]))), uint64(len(page)), missingPages})
	stuck.Go(func() { _, _ = unix.Getdents(int(folder.Fd()), page) })
	_, err = unix.Read(int(faults), make([]byte, 32))
	require.NoError(t, err)
	stuck.Go(func() { _ = os.Mkdir(filepath.Join(path, "new"), 0o700) })
	return unlock
}
