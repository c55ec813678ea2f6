package process

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"mcrt/internal/host/sys"
)

const (
	storePrefix = "mcrt-data-"
	outName     = "out"
)

// Store is the folder through which tasks pass data. It outlives a reload, and so does each task's state.
//
// Each task has an inbox, its $MCRT_IN, and each group a folder for its $MCRT_OUT. An output is
// published by linking it into inboxes: in one step each, and without copying it.
type Store struct {
	root      string
	restoring sync.Mutex
	lock      *os.File // under restoring
	serial    atomic.Uint64
	inboxes   map[owner]string
}

type owner struct {
	task string
	gid  int // -1 for the daemon's own user
}

// NewStore makes a store in parent, or if that is empty in memory, and clears away those of dead daemons.
func NewStore(parent string) (*Store, error) {
	if parent == "" {
		const writable = 2
		if parent = "/dev/shm"; syscall.Access(parent, writable) != nil {
			parent = os.TempDir()
		}
	}
	s, err := newStore(parent)
	if err != nil {
		return nil, fmt.Errorf("no folder for the tasks' data (%w): name one in memory with --data-dir", err)
	}
	return s, nil
}

func newStore(parent string) (*Store, error) {
	parent, err := filepath.Abs(parent)
	if err != nil {
		return nil, err
	}
	removeAbandoned(parent)
	unnamed, err := os.MkdirTemp(parent, "."+storePrefix)
	if err != nil {
		return nil, err
	}
	s := &Store{root: filepath.Join(parent, filepath.Base(unnamed)[1:]), inboxes: map[owner]string{}}
	return s, s.claim(unnamed)
}

// claim makes a new folder the root. It gets its name once it is locked, lest another daemon take it for abandoned.
func (s *Store) claim(unnamed string) error {
	lock, err := lockFolder(unnamed)
	if err == nil {
		err = errors.Join(os.Chmod(unnamed, 0o711), os.Rename(unnamed, s.root))
	}
	if err != nil {
		_ = lock.Close()
		return errors.Join(err, os.Remove(unnamed))
	}
	_ = s.lock.Close()
	s.lock = lock
	return nil
}

// restore makes the root again if it has been removed.
func (s *Store) restore() error {
	s.restoring.Lock()
	defer s.restoring.Unlock()
	if found, err := os.Lstat(s.root); err == nil {
		if ours, err := s.lock.Stat(); err != nil || !os.SameFile(found, ours) {
			return fmt.Errorf("something else has taken the name %s: remove it", s.root)
		}
		return nil
	}
	unnamed, err := os.MkdirTemp(filepath.Dir(s.root), "."+storePrefix)
	if err != nil {
		return err
	}
	return s.claim(unnamed)
}

func lockFolder(path string) (*os.File, error) {
	folder, err := os.OpenFile(path, os.O_RDONLY|syscall.O_DIRECTORY|syscall.O_NOFOLLOW, 0)
	if err != nil {
		return nil, err
	}
	if err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return folder, nil
}

func removeAbandoned(parent string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		number, ours := strings.CutPrefix(entry.Name(), storePrefix)
		if _, err := strconv.ParseUint(number, 10, 64); !ours || err != nil {
			continue
		}
		if info, err := entry.Info(); err != nil || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() {
			continue
		}
		if lock, err := lockFolder(filepath.Join(parent, entry.Name())); err == nil {
			_ = os.RemoveAll(lock.Name())
			_ = lock.Close()
		}
	}
}

// Close removes the store with all its data.
func (s *Store) Close() {
	_ = os.RemoveAll(s.root)
	_ = s.lock.Close()
}

func (s *Store) newPath(kind string) string {
	return filepath.Join(s.root, kind+"-"+strconv.FormatUint(s.serial.Add(1), 10))
}

// inbox is a folder that the task can read; a task with a user of its own cannot change it.
func (s *Store) inbox(r *Recipe) (string, error) {
	key := owner{r.Name, -1}
	if r.User != nil {
		key.gid = r.User.GID
	}
	if path, known := s.inboxes[key]; known {
		return path, nil
	}
	path := s.newPath("in")
	err := makeInbox(path, r)
	if err == nil {
		s.inboxes[key] = path
	}
	return path, err
}

func makeInbox(path string, r *Recipe) error {
	err := os.Mkdir(path, 0o700)
	if err == nil && r.User != nil {
		err = errors.Join(os.Chown(path, -1, r.User.GID), os.Chmod(path, 0o750))
	}
	return err
}

func (s *Store) outFolder(r *Recipe) (string, error) {
	path := s.newPath("out")
	return path, makeOutFolder(path, r)
}

// longestOut is the length of the longest $MCRT_OUT that the store could give out.
func (s *Store) longestOut() int {
	return len(filepath.Join(s.root, "out-"+strconv.FormatUint(math.MaxUint64, 10), outName))
}

func makeOutFolder(path string, r *Recipe) error {
	err := os.Mkdir(path, 0o700)
	if err == nil && r.User != nil {
		err = os.Chown(path, r.User.UID, r.User.GID)
	}
	return err
}

// Prune removes the inboxes and inputs that only another tree than the pool's had a use for.
func (s *Store) Prune(p *Pool) {
	used := map[string][]string{}
	note := func(path sys.Path) {
		inbox, name := filepath.Split(path.String())
		used[filepath.Clean(inbox)] = append(used[filepath.Clean(inbox)], name)
	}
	for _, t := range p.Supply.Tasks {
		note(t.Own)
		for _, feed := range t.Feeds {
			note(feed.Inbox)
		}
	}
	for key, inbox := range s.inboxes {
		if used[inbox] == nil {
			_ = os.RemoveAll(inbox)
			delete(s.inboxes, key)
		}
		entries, _ := os.ReadDir(inbox)
		for _, entry := range entries {
			if !slices.Contains(used[inbox], entry.Name()) {
				_ = os.Remove(filepath.Join(inbox, entry.Name()))
			}
		}
	}
}
