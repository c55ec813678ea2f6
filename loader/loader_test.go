package loader

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"mcrt/treefmt"
)

func goldenCopy(t *testing.T) (path string, contents []byte) {
	t.Helper()
	contents, err := os.ReadFile("../treefmt/testdata/v1.tree")
	require.NoError(t, err)
	path = filepath.Join(t.TempDir(), "system.tree")
	require.NoError(t, os.WriteFile(path, contents, 0o600))
	return path, contents
}

func TestOverwritingOrTruncatingTheFileChangesNothing(t *testing.T) {
	path, contents := goldenCopy(t)
	file, err := Open(path)
	require.NoError(t, err)
	require.NoError(t, file.Lock())
	root := file.Table(treefmt.RootTable)

	require.NoError(t, os.WriteFile(path, make([]byte, len(contents)), 0o600))
	assert.Equal(t, root, file.Table(treefmt.RootTable))
	require.NoError(t, os.Truncate(path, 0))
	assert.Equal(t, contents, file.mapping)
	assert.NoError(t, file.Close())
	assert.NoError(t, file.Close())
}

func TestOldKernelsGetAnAnonymousCopy(t *testing.T) {
	path, contents := goldenCopy(t)
	file, size, err := openRegular(path)
	require.NoError(t, err)
	mapping, err := mapAnonymousCopy(file, size)
	require.NoError(t, err)
	require.NoError(t, file.Close())
	require.NoError(t, os.Truncate(path, 0))
	assert.Equal(t, contents, mapping)
	assert.NoError(t, unix.Munmap(mapping))
}

func TestRefusalsNameTheFileAndARemedy(t *testing.T) {
	path, contents := goldenCopy(t)
	newer := append([]byte{}, contents...)
	newer[8] = 99
	for remedy, bytes := range map[string][]byte{"it is empty; make one": {}, "copy the file again": contents[:100], "upgrade": newer} {
		require.NoError(t, os.WriteFile(path, bytes, 0o600))
		_, err := Open(path)
		assert.ErrorContains(t, err, path)
		assert.ErrorContains(t, err, remedy)
	}

	fifo := filepath.Join(t.TempDir(), "fifo")
	require.NoError(t, unix.Mkfifo(fifo, 0o600))
	for _, odd := range []string{fifo, t.TempDir()} {
		_, err := Open(odd)
		assert.ErrorContains(t, err, "not a regular file")
	}
}

const mountinfo = `22 1 179:2 / / ro,relatime shared:1 - ext4 /dev/mmcblk0p2 rw,errors=remount-ro
30 22 31:0 / /flash ro,relatime - jffs2 mtd0 ro
31 22 0:40 / /net ro - nfs4 server:/trees ro,vers=4.2
`

func TestOnlyAReadOnlyLocalFileSystemIsMappedInPlace(t *testing.T) {
	assert.True(t, readOnlyDevice(mountinfo, "31:0"))
	assert.False(t, readOnlyDevice(mountinfo, "179:2"), "a read-only view of a writable disk")
	assert.False(t, readOnlyDevice(mountinfo, "0:40"), "the server can change it")
	assert.False(t, readOnlyDevice(mountinfo, "8:1"))
}

func FuzzReadOnlyDevice(f *testing.F) {
	f.Add(mountinfo)
	f.Fuzz(func(t *testing.T, text string) {
		if readOnlyDevice(text, "31:0") {
			assert.Contains(t, text, "31:0")
		}
	})
}
