// Package rig supports the tests that run real processes: it builds mcrt, plans trees, and starts daemons.
//
// Whatever starts a process skips the test under -short, and ends that process with the test.
package rig

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"mcrt/internal/plan"
	"mcrt/internal/spec"
	"mcrt/treefmt"
)

func skipIfShort(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("runs real processes")
	}
}

// shared is a folder for all of this user's test processes.
func shared() (string, error) {
	dir := filepath.Join(os.TempDir(), fmt.Sprint("mcrt-rig-", os.Geteuid()))
	return dir, os.MkdirAll(dir, 0o755)
}

func lock(name string) (*os.File, error) {
	dir, err := shared()
	if err != nil {
		return nil, err
	}
	file, err := os.OpenFile(filepath.Join(dir, name), os.O_CREATE|os.O_RDONLY, 0o600)
	if err != nil {
		return nil, err
	}
	for err = syscall.EINTR; err == syscall.EINTR; { //nolint:errorlint // a bare errno
		err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX)
	}
	return file, err
}

// Binary is the path of mcrt, built from this checkout.
func Binary(t testing.TB) string {
	t.Helper()
	skipIfShort(t)
	path, err := built()
	require.NoError(t, err)
	return path
}

var built = sync.OnceValues(func() (string, error) {
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		return "", err
	}
	root := filepath.Dir(strings.TrimSpace(string(module)))
	// go test caches a result until a file that the test looked at changes.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		if strings.HasSuffix(path, ".go") {
			_, _ = os.Stat(path)
		}
		return nil
	})
	name := fmt.Sprintf("%.6x", sha256.Sum256(fmt.Append(nil, root, Race)))
	held, err := lock(name + ".lock")
	if err != nil {
		return "", err
	}
	defer func() { _ = held.Close() }()
	path := filepath.Join(filepath.Dir(held.Name()), name, "mcrt")
	build := exec.Command("go", "build", "-buildvcs=false", fmt.Sprint("-race=", Race), "-o", path, "./cmd/mcrt")
	if build.Dir = root; !Race { // the detector needs cgo
		build.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building mcrt: %w\n%s", err, out)
	}
	return path, nil
})

// exclusive counts this process's holders of the lock, since a test and its helpers may each ask for it.
var exclusive struct {
	sync.Mutex
	holders int
	file    *os.File
}

// Exclusive keeps the real-process tests of other packages waiting until this test ends.
func Exclusive(t testing.TB) {
	t.Helper()
	skipIfShort(t)
	exclusive.Lock()
	defer exclusive.Unlock()
	if exclusive.holders == 0 {
		var err error
		exclusive.file, err = lock("exclusive.lock")
		require.NoError(t, err)
	}
	exclusive.holders++
	t.Cleanup(func() {
		exclusive.Lock()
		defer exclusive.Unlock()
		if exclusive.holders--; exclusive.holders == 0 {
			_ = exclusive.file.Close()
		}
	})
}

// Plan writes the tree of a spec to dir, replacing an earlier one, and returns its path.
func Plan(t testing.TB, dir, specYAML string) string {
	t.Helper()
	system, err := spec.Parse("test.yaml", []byte(specYAML))
	require.NoError(t, err)
	tables, err := plan.Plan(context.Background(), system, plan.Options{MaxSize: plan.DefaultMaxSize})
	require.NoError(t, err)
	file, err := treefmt.Encode(system, "default", tables)
	require.NoError(t, err)
	path := filepath.Join(dir, "test.tree")
	require.NoError(t, os.WriteFile(path, file, 0o644))
	return path
}

// Script writes a shell script to dir, and returns its path.
func Script(t testing.TB, dir, name, body string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o755))
	return path
}
