//go:build race

package rig

// Race says whether the tests, and so the mcrt that they build, have the race detector.
const Race = true
