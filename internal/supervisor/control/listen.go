package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const socketMode = 0o660

// socket is a listener that removes its file, unless that has since become another's.
type socket struct {
	*net.UnixListener
	path string
	file fs.FileInfo
}

func (s *socket) Close() error {
	if now, err := os.Lstat(s.path); err == nil && os.SameFile(now, s.file) {
		_ = os.Remove(s.path) // a stale socket is no obstacle
	}
	return s.UnixListener.Close()
}

// claim opens the socket that the user chose, or else the one at fallback. A daemon is worth more than
// a socket that nobody asked for, so trouble with the fallback is only logged, and gives no socket.
func claim(chosen, fallback string, log func(string)) (*socket, error) {
	switch chosen {
	case NoSocket:
		return nil, nil
	case "":
		var s *socket
		err := makeOwnFolder(filepath.Dir(fallback), os.Geteuid())
		if err == nil {
			s, err = listen(fallback)
		}
		if err != nil {
			log(fmt.Sprintf("status, inject, reload and stop will not reach this daemon unless it has a --socket of its own: %v", err))
		}
		return s, nil
	}
	s, err := listen(chosen)
	if err != nil {
		return nil, fmt.Errorf("--socket: %w", err)
	}
	return s, nil
}

func listen(path string) (*socket, error) {
	path, err := address(path)
	if err != nil {
		return nil, err
	}
	defer lockFolder(filepath.Dir(path))()
	if err := removeStale(path); err != nil {
		return nil, err
	}
	// bind gives the file the descriptor's mode less the umask, so it is never open to others.
	config := net.ListenConfig{Control: func(_, _ string, raw syscall.RawConn) (err error) {
		controlErr := raw.Control(func(fd uintptr) { err = syscall.Fchmod(int(fd), socketMode) })
		return errors.Join(controlErr, err)
	}}
	listener, err := config.Listen(context.Background(), "unix", path)
	if err != nil {
		return nil, err
	}
	s := &socket{UnixListener: listener.(*net.UnixListener), path: path}
	if s.file, err = os.Lstat(path); err == nil {
		err = os.Chmod(path, socketMode)
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	s.SetUnlinkOnClose(false)
	return s, nil
}

// removeStale removes a socket on which nobody listens, and nothing else.
func removeStale(path string) error {
	info, err := os.Lstat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case err != nil:
		return err
	case info.Mode().Type() != fs.ModeSocket:
		return fmt.Errorf("%s exists and is not a socket", path)
	}
	conn, err := net.Dial("unix", path)
	switch {
	case errors.Is(err, syscall.ECONNREFUSED):
		return os.Remove(path)
	case err == nil:
		_ = conn.Close()
	case !errors.Is(err, syscall.EAGAIN):
		return err
	}
	return fmt.Errorf("another daemon is already running on %s", path)
}

// lockFolder keeps two daemons that start together from both finding the socket stale.
// Anyone may lock a folder such as /tmp for ever, so after a while it goes on without.
func lockFolder(folder string) (unlock func()) {
	f, err := os.Open(folder)
	if err != nil {
		return func() {}
	}
	for start := time.Now(); time.Since(start) < patience; time.Sleep(time.Millisecond) {
		if err := syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); !errors.Is(err, syscall.EWOULDBLOCK) {
			break
		}
	}
	return func() { _ = f.Close() }
}
