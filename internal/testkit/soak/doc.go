// Package soak holds only tests: they keep a real daemon under faults and clients for many periods.
//
// `go test` runs the short form, and `make soak` the long one.
package soak
