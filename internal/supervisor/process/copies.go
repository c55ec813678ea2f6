package process

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"mcrt/internal/host/sys"
	"mcrt/internal/values"
	"mcrt/treefmt"
)

// copies gives a task its values as files, and takes its output from one. The files are its own,
// and are made anew for each attempt, so nothing that it does to them reaches any other job.
// An attempt that goes well allocates nothing, since a collection would come out of a later one's budget.
type copies struct {
	folder   folder
	outDir   sys.Path
	out      sys.Path
	ages     sys.Path
	lost     sys.Path
	fresh    sys.Path // where a file is made if it is replaced
	room     *values.Entry
	inputs   []input // the first is its state
	taps     int     // the last so many of those are the system's
	slots    sys.FD  // its own
	spent    sys.FD  // its last output's file, if it still has that open for writing; or -1
	text     []byte  // of the ages
	zeros    []byte  // a page
	replaced bool    // whole, since a background task may be reading them
}

type input struct {
	name   string
	path   sys.Path
	entry  *values.Entry
	slots  sys.FD
	copied values.Value
}

// appendName ends a line about the input.
func (in input) appendName(line []byte) []byte {
	return append(append(append(line, ' '), in.name...), '\n')
}

// newCopies is given the index, and the slots of each of the recipe's Values.
func newCopies(r *Recipe, files []sys.FD) (*copies, error) {
	index, err := files[0].View()
	if err != nil {
		return nil, err
	}
	entries := values.IndexIn(index)[r.FirstEntry:]
	c := &copies{
		folder: r.Folder, outDir: sys.PathOf(r.Folder.outDir()), out: sys.PathOf(r.Folder.out()), ages: sys.PathOf(r.Folder.ages()),
		lost: sys.PathOf(r.Folder.lost()), fresh: sys.PathOf(r.Folder.ages() + ".new"), room: &entries[values.RoomEntry], slots: files[1],
		taps: r.Taps, spent: -1, zeros: make([]byte, os.Getpagesize()), replaced: r.Background,
	}
	for i, name := range r.Values {
		c.inputs = append(c.inputs, input{name: name, path: sys.PathOf(filepath.Join(r.Folder.in(), name)), entry: &entries[values.StateEntry+i], slots: files[1+i]})
		_ = os.Remove(c.inputs[i].path.String()) // see hideValues
	}
	if file, err := c.out.OpenAsItIs(); err == nil { // a worker has opened it in its set-up
		c.keepSpent(file)
		file.Close()
	}
	return c, nil
}

// lay makes the files for an attempt, whatever the task has done to those of the last.
func (c *copies) lay() error {
	if c.tryToLay() == nil {
		return nil
	}
	c.repair()
	if err := c.tryToLay(); err != nil {
		return fmt.Errorf("cannot copy its inputs to %s: %w", c.folder.in(), err)
	}
	return nil
}

func (c *copies) tryToLay() error {
	if err := unlink(c.out); err != nil {
		return err
	}
	for i := range c.inputs {
		if err := c.copyIn(&c.inputs[i]); err != nil {
			return err
		}
	}
	return errors.Join(c.writeAges(c.room.Load().Made), c.writeLost())
}

// writeLost writes a line "BYTES NAME" for each stream that has overflowed. If none has, there is no file.
func (c *copies) writeLost() error {
	if c.taps == 0 {
		return nil
	}
	c.text = c.text[:0]
	for _, in := range c.inputs[len(c.inputs)-c.taps:] {
		var word [8]byte
		if _, _ = in.slots.ReadAt(word[:], values.LostOffset); word != [8]byte{} {
			c.text = in.appendName(strconv.AppendUint(c.text, binary.NativeEndian.Uint64(word[:]), 10))
		}
	}
	if err := unlink(c.lost); err != nil || len(c.text) == 0 {
		return err
	}
	return c.writeText(c.lost)
}

// clear removes an attempt's copies, so that the next need not before its program starts.
func (c *copies) clear() {
	for i := range c.inputs {
		if c.inputs[i].copied.Exists() {
			_ = unlink(c.inputs[i].path)
		}
	}
	_, _ = unlink(c.ages), c.outDir.MakeFolder(0o700)
}

// repair keeps the folders that are there, since a worker may have one as its working folder.
// It does not even try to make those: that takes the lock of the store's root, which the supervisor may hold while it has no CPU.
func (c *copies) repair() {
	for _, dir := range c.folder.dirs() {
		if info, err := os.Lstat(dir); err != nil || !info.IsDir() {
			_, _ = os.Remove(dir), os.Mkdir(dir, 0o700)
		}
		_ = os.Chmod(dir, 0o700)
	}
	_, _, _ = removeAll(c.out.String()), removeAll(c.ages.String()), removeAll(c.lost.String())
	for _, in := range c.inputs {
		_ = removeAll(in.path.String())
	}
}

func unlink(path sys.Path) error {
	if err := path.Unlink(); !errors.Is(err, syscall.ENOENT) {
		return err
	}
	return nil
}

// copyIn gives the file the time at which its maker's job was released.
func (c *copies) copyIn(in *input) error {
	v := in.entry.Load()
	if !v.Exists() {
		in.copied = v
		return unlink(in.path)
	}
	err := c.create(in.path, func(file sys.FD) error {
		err := transfer(file, in.slots, v.Slot.Offset(), int(v.Length))
		if file.Date(v.Made); in.entry.Load() != v {
			return errOvertaken
		}
		return err
	})
	if err == nil {
		in.copied = v
	}
	return err
}

// errOvertaken is for a background task's copy, whose slot may have been lent again meanwhile.
var errOvertaken = errors.New("a newer value came during the copy")

// create never writes to a file that is there, to which the task may have a link or a descriptor.
func (c *copies) create(path sys.Path, fill func(sys.FD) error) error {
	fresh := path
	if c.replaced {
		fresh = c.fresh
		_ = unlink(fresh)
	}
	file, err := fresh.Create(0o444)
	if err != nil {
		return err
	}
	err = fill(file)
	if file.Close(); err == nil && c.replaced {
		err = syscall.Rename(fresh.String(), path.String())
	}
	return err
}

// transfer writes so many bytes from an offset of one file at the other's position.
func transfer(to, from sys.FD, offset int64, length int) error {
	for length > 0 {
		n, err := syscall.Sendfile(int(to), int(from), &offset, length)
		switch {
		case errors.Is(err, syscall.EINTR):
		case err != nil:
			return err
		case n == 0:
			return io.ErrUnexpectedEOF
		default:
			length -= n
		}
	}
	return nil
}

// writeAges writes a line "AGE NAME" for each value, in nanoseconds before an instant, and with "-" for one that there is not.
func (c *copies) writeAges(at sys.Instant) error {
	c.text = c.text[:0]
	for _, in := range c.inputs {
		if in.copied.Exists() {
			c.text = strconv.AppendInt(c.text, int64(max(at.Sub(in.copied.Made), 0)), 10)
		} else {
			c.text = append(c.text, '-')
		}
		c.text = in.appendName(c.text)
	}
	return c.writeText(c.ages)
}

func (c *copies) writeText(path sys.Path) error {
	return c.create(path, func(file sys.FD) error {
		n, err := file.Write(c.text)
		if err == nil && n < len(c.text) {
			return syscall.ENOSPC
		}
		return err
	})
}

// refresh gives a background task the values that have come since it last had any, or that it has removed.
// It returns the name of one whose copy was overtaken, if any.
func (c *copies) refresh() (overtaken string) {
	for i := range c.inputs {
		in := &c.inputs[i]
		if v := in.entry.Load(); v == in.copied && (!v.Exists() || syscall.Access(in.path.String(), 0) == nil) {
			continue
		}
		if err := c.copyIn(in); errors.Is(err, errOvertaken) {
			overtaken = in.name
		} else if err != nil {
			c.repair()
		}
	}
	_ = c.writeAges(sys.Now())
	return overtaken
}

// noOutput is the length of an output that was not written.
const noOutput = -1

// take removes the attempt's output, and returns its length. If the attempt has passed, it first copies it to the slot, unless it is too large.
func (c *copies) take(passed bool) (length int64, err error) {
	file, err := c.out.OpenAsItIs()
	if errors.Is(err, syscall.ENOENT) {
		return noOutput, c.checkSpent()
	}
	var stat syscall.Stat_t
	if err == nil {
		defer file.Close()
		err = syscall.Fstat(int(file), &stat)
	}
	if err != nil || stat.Mode&syscall.S_IFMT != syscall.S_IFREG {
		return noOutput, errors.New("$MCRT_OUT is not a regular file that the task can read")
	}
	if room := c.room.Load(); passed && stat.Size <= int64(room.Length) {
		err = c.copyOut(file, int(stat.Size), room)
	}
	_ = unlink(c.out)
	if stat.Nlink == 1 && file.HasWriter() {
		c.keepSpent(file)
	}
	return stat.Size, err
}

func (c *copies) copyOut(file sys.FD, length int, room values.Value) error {
	_, err := syscall.Seek(int(c.slots), room.Slot.Offset(), io.SeekStart)
	if err == nil {
		err = transfer(c.slots, file, 0, length)
	}
	zeros := c.zeros[length%len(c.zeros):]
	if err == nil {
		_, err = c.slots.Write(zeros)
	}
	if err != nil {
		return fmt.Errorf("cannot pass its output on: %w", err)
	}
	if end := int64(length + len(zeros)); treefmt.Bytes(room.Length) == treefmt.MaxOutput { // no room is reserved, so that of an older, longer value is given back
		c.slots.Vacate(room.Slot.Offset()+end, values.Stride-end)
	}
	return nil
}

// keepSpent empties an output's file that the task still has open, so that a later write to it shows, and one to a mapping of it is a crash.
func (c *copies) keepSpent(file sys.FD) {
	c.spent.Close()
	c.spent, _ = file.Reopen(true)
	c.spent.Empty()
}

func (c *copies) checkSpent() error {
	var stat syscall.Stat_t
	if c.spent < 0 || syscall.Fstat(int(c.spent), &stat) != nil || stat.Size == 0 {
		return nil
	}
	return errors.New("it wrote to the file of an earlier output, which it had kept open; open $MCRT_OUT anew in each attempt")
}

// outputIsOpen reports whether some process is still writing it.
func (c *copies) outputIsOpen() bool {
	file, err := c.out.OpenAsItIs()
	if err != nil {
		return false
	}
	defer file.Close()
	return file.HasWriter()
}
