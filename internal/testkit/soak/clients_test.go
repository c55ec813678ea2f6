package soak

import (
	"bytes"
	"context"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"mcrt/internal/host/sys"
)

var megabyteLine = append(bytes.Repeat([]byte("x"), 1<<20), '\n')

// pester sends junk and a megabyte line, and leaves behind a client that never reads and one that never speaks.
func (s *subject) pester(t *testing.T) {
	connect := func(say []byte) net.Conn {
		conn, err := net.Dial("unix", s.socket)
		if !assert.NoError(t, err) {
			return nil
		}
		_, _ = conn.Write(say) // the daemon need not hear it out
		return conn
	}
	for _, say := range [][]byte{[]byte(`{"command":"status"}` + "\n"), nil} {
		if conn := connect(say); conn != nil {
			time.AfterFunc(time.Second, func() { _ = conn.Close() })
		}
	}
	for _, say := range [][]byte{[]byte("\x00\xffjunk\n"), megabyteLine} {
		if conn := connect(say); conn != nil {
			answer, _ := io.ReadAll(conn)
			assert.Contains(t, string(answer), `{"error":`)
			_ = conn.Close()
		}
	}
}

// Calm and pestered stretches take turns, so that both meet the same host.
func TestBadClientsDoNotDelayDispatch(t *testing.T) {
	const turns, turn, pests = 8, 600 * time.Millisecond, 4
	s := start(t, shortUnit/2)
	var pestered stalls
	for range turns {
		time.Sleep(turn)
		from := sys.Now()
		ctx, stop := context.WithTimeout(t.Context(), turn)
		var clients sync.WaitGroup
		for range pests {
			clients.Go(func() { repeat(ctx, 0, func() { s.pester(t) }) })
		}
		clients.Wait()
		stop()
		pestered = append(pestered, stall{time.Duration(from), time.Duration(sys.Now())})
	}
	_, err := s.client.Status(t.Context())
	require.NoError(t, err)
	h := s.finish(t)

	late := map[bool][]time.Duration{}
	for _, p := range h.periods {
		during := pestered.during(p.Start, p.Start+p.Length) > 0
		late[during] = append(late[during], p.Late)
	}
	calm, harried := median(late[false]), median(late[true])
	t.Logf("median of each period's worst lateness: %v calm, %v with bad clients", calm, harried)
	if realTime() { // without it, the dispatcher takes turns with the clients themselves
		assert.Less(t, harried, 3*calm+500*time.Microsecond)
	}
	h.judgeMisses(t, excuseUnits*shortUnit/2, criticalJobs)
}
