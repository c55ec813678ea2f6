package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyANearCommandIsSuggested(t *testing.T) {
	for typed, want := range map[string]string{"plna": "plan", "verfy": "verify", "sim": "simulate", "open": "", "in": "inject\tinspect", "rm": "", "clean": ""} {
		_, suggested, _ := strings.Cut(call("", typed).stderr, "Did you mean this?")
		assert.Equal(t, strings.Fields(want), strings.Fields(suggested), typed)
	}
}
