package probe

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"mcrt/treefmt"
)

// WorkingFolder finds the folder in which a task runs: its dir, taken from the tree's folder.
func WorkingFolder(task *treefmt.Task, treeDir string) (string, error) {
	path := from(treeDir, task.Dir)
	if _, err := os.Stat(path + "/."); err != nil && task.Dir != "" {
		return "", fmt.Errorf("its dir %s cannot be entered (%w): a relative path is taken from the tree file's folder", path, errors.Unwrap(err))
	}
	return path, nil
}

// TaskProgram is Program with the task's own PATH, if its env has one.
func TaskProgram(task *treefmt.Task, name, treeDir string) (string, error) {
	for _, variable := range task.Env {
		if list, isPath := strings.CutPrefix(variable, "PATH="); isPath {
			return program(name, treeDir, func(name string) (string, error) { return search(list, name, from(treeDir, task.Dir)) })
		}
	}
	return Program(name, treeDir)
}

// search looks along a PATH as a shell in the working folder would.
func search(list, name, working string) (string, error) {
	for _, folder := range filepath.SplitList(list) {
		path, err := filepath.Abs(filepath.Join(from(working, folder), name))
		if err != nil {
			return "", err
		}
		if _, err := exec.LookPath(path); err == nil {
			return path, nil
		}
	}
	return "", exec.ErrNotFound
}

func from(base, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(base, path)
}
