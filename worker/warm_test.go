package worker

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

const someMaps = `00010000-00020000 r-xp 00000000 b3:02 77 /opt/a task
00030000-00031000 rw-p 00010000 b3:02 77 /opt/a task
00031000-00431000 rw-p 00000000 00:00 0 
01000000-01400000 rw-p 00000000 00:00 0 [heap]
40000000-80000000 r--p 00000000 b3:02 78 /opt/weights
b0000000-b0001000 rw-s 00000000 00:06 12 /dev/gpiomem
b6e00000-b6f00000 r-xp 00000000 b3:02 79 /lib/libc.so.6
b6f00000-b6f10000 ---p 00100000 b3:02 79 /lib/libc.so.6
bef00000-bef21000 rw-p 00000000 00:00 0 [stack]
`

func TestOnlyCodeAndVariablesAreFaultedIn(t *testing.T) {
	assert.Equal(t, []region{
		{start: 0x10000, size: 0x10000, fromFile: true},
		{start: 0x30000, size: 0x1000, fromFile: true, writable: true},
		{start: 0x31000, size: warmZeroed, writable: true},
		{start: 0xb6e00000, size: 0x100000, fromFile: true},
	}, programRegions(someMaps))
}

func FuzzProgramRegions(f *testing.F) {
	f.Add(someMaps)
	f.Add("2-1 r--p 0 0 1\n0-1 r 0 0 1")
	f.Fuzz(func(t *testing.T, maps string) {
		var total uint64
		for _, r := range programRegions(maps) {
			assert.Greater(t, r.start+r.size, r.start)
			total += uint64(r.size)
		}
		assert.LessOrEqual(t, total, uint64(warmTotal))
	})
}
