//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// incompatibilities is apidiff's report on a package of the release against the same package in dir.
// apidiff exits with 0 whatever it finds.
func incompatibilities(t *testing.T, dir, pkg string) string {
	t.Helper()
	apidiff := os.Getenv("APIDIFF")
	require.NotEmpty(t, apidiff, "run 'make compat-test', which installs apidiff and sets APIDIFF")
	exported := filepath.Join(t.TempDir(), "api")
	mustTool(t, releaseSource, apidiff, "-w", exported, pkg)
	return mustTool(t, dir, apidiff, "-incompatible", exported, pkg)
}

func TestPublicPackagesKeepTheirAPI(t *testing.T) {
	// A package with only a doc.go exists for its tests.
	const importable = `{{if and (ne .Name "main") (ne (join .GoFiles " ") "doc.go")}}{{.ImportPath}}{{end}}`
	packages := strings.Fields(mustTool(t, releaseSource, "go", "list", "-f", importable, "./..."))
	require.Contains(t, packages, "mcrt/worker")
	for _, pkg := range packages {
		if !strings.Contains(pkg, "/internal/") {
			t.Run(pkg, func(t *testing.T) { assert.Empty(t, incompatibilities(t, checkout, pkg)) })
		}
	}
}

func TestABrokenAPIIsReported(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, unpackRelease(dir))
	path := filepath.Join(dir, "worker/data.go")
	write(t, path, strings.Replace(read(t, path), "func Output(", "func Emit(", 1))
	assert.Equal(t, "- Output: removed\n", incompatibilities(t, dir, "mcrt/worker"))
}
