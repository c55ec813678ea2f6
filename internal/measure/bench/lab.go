package bench

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"mcrt/internal/plan"
	"mcrt/internal/spec/gen"
	"mcrt/loader"
	"mcrt/treefmt"
)

// Lab is a place to measure in, and a folder for the trees and stamps that this takes.
type Lab struct {
	Place
	Dir string
	// Stamper is the program of the measured tasks: this binary, or another that behaves as stamp.go says.
	Stamper []string
	Attach  Attachment // may be nil
	// HeadStart lets Starts profit from its idle cores. A spec's delays must do without that.
	HeadStart bool

	launch time.Duration // how long the stamper takes as a command
}

// NewLab makes the folder, in memory if it can.
func NewLab(place Place) (*Lab, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp("/dev/shm", "mcrt-bench-")
	if err != nil {
		if dir, err = os.MkdirTemp("", "mcrt-bench-"); err != nil {
			return nil, fmt.Errorf("no folder to work in (%w): name one in TMPDIR", err)
		}
	}
	return &Lab{Place: place, Dir: dir, Stamper: []string{self, stamperWord}}, nil
}

// Close removes the folder.
func (l *Lab) Close() { _ = os.RemoveAll(l.Dir) }

// Planner is a strategy.
type Planner func(context.Context, *treefmt.System, plan.Options) ([]treefmt.Table, error)

// Plan draws a system, plans it and maps its tree.
func (l *Lab) Plan(ctx context.Context, params gen.Params, planner Planner, maxSize int64) (*loader.File, error) {
	system, err := gen.System(params)
	if err != nil {
		return nil, err
	}
	tables, err := planner(ctx, system, plan.Options{MaxSize: maxSize})
	if err != nil {
		return nil, fmt.Errorf("planning %s: %w", system.Name, err)
	}
	path, err := l.WriteTree(system, tables)
	if err != nil {
		return nil, err
	}
	return loader.Open(path)
}

// WriteTree saves a tree, in place of the last one of its system's name.
func (l *Lab) WriteTree(system *treefmt.System, tables []treefmt.Table) (path string, err error) {
	file, err := treefmt.Encode(system, "bench", tables)
	if err != nil {
		return "", err
	}
	return l.SaveTree(system.Name, file)
}

// SaveTree is WriteTree for a file's bytes.
func (l *Lab) SaveTree(name string, file []byte) (path string, err error) {
	path = filepath.Join(l.Dir, name+".tree")
	return path, os.WriteFile(path, file, 0o600)
}
