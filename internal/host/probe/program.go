package probe

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os/exec"
	"path/filepath"
	"strings"
)

// Program finds a task's program. A relative path is taken from the tree's folder;
// a bare name is looked for on PATH and then in that folder.
func Program(name, treeDir string) (string, error) { return program(name, treeDir, exec.LookPath) }

func program(name, treeDir string, onPath func(name string) (string, error)) (string, error) {
	path, err := name, error(nil)
	if !filepath.IsAbs(name) {
		if path, err = filepath.Abs(filepath.Join(treeDir, name)); err != nil {
			return "", err
		}
	}
	bare := !strings.Contains(name, "/")
	if bare {
		if found, err := onPath(name); err == nil {
			return found, interpreter(found)
		}
	}
	_, err = exec.LookPath(path)
	switch {
	case err == nil:
		return path, interpreter(path)
	case errors.Is(err, fs.ErrNotExist) && bare:
		return "", fmt.Errorf("program %q not found on PATH or in %s: install it, or give its path", name, filepath.Dir(path))
	case errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("program %q not found at %s: a relative path is taken from the tree file's folder", name, path)
	}
	return "", fmt.Errorf("program %s cannot be run (%w): it must be an executable file, see chmod +x", path, errors.Unwrap(err))
}

// interpreter finds the faults in a program's first bytes, which exec would report late and blame on the wrong file.
func interpreter(path string) error {
	head, err := headOf(path)
	if err != nil {
		return nil // a program need not be readable
	}
	line, _, _ := bytes.Cut(head, []byte("\n"))
	rest, isScript := bytes.CutPrefix(line, []byte("#!"))
	words := strings.Fields(string(rest))
	switch {
	case bytes.HasPrefix(line, []byte("\xef\xbb\xbf#!")):
		return fmt.Errorf("script %s starts with a byte-order mark, which hides its #! line: save it without one", path)
	case !isScript || len(words) == 0:
		return format(path, head)
	case !filepath.IsAbs(words[0]):
		return nil
	case bytes.HasSuffix(line, []byte("\r")):
		return fmt.Errorf("script %s has CRLF line ends, which Linux takes as part of its #! line: save it with LF", path)
	}
	if _, err := exec.LookPath(words[0]); err != nil {
		return fmt.Errorf("script %s needs %s, which was not found: install it, or correct the #! line", path, words[0])
	}
	return nil
}
