// Package compat holds only tests: they build the last release from git's history, and check that
// its users' programs, files and scripts work with this checkout. Additions pass; removals and changes fail.
//
// They are behind the build tag "compat", and `make compat-test` runs them.
package compat
