package supervisor

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestRequestsShareALoadOnlyUntilItBegins(t *testing.T) {
	q := newReloadQueue()
	first, second := q.join(), q.join()
	assert.Same(t, first, second)
	<-q.wanted
	assert.Same(t, first, q.join(), "the file has yet to be read")
	assert.Same(t, first, q.take())
	assert.Empty(t, q.wanted)

	assert.NotSame(t, first, q.join())
	assert.Len(t, q.wanted, 1)
}
