package parsecache

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// MinSize is the size of a parsed form from which parsing takes long enough to notice.
	MinSize = 128 << 10
	// maxSize bounds the directory. It holds a month of global IRR dumps.
	maxSize = 2 << 30
	// maxHashed is the size of files up to which they are known by their content. Larger
	// ones take too long to read, and are known by their times of change.
	maxHashed = 128 << 20
	extension = ".parsed"
)

// program tells builds apart, since another may parse the same files otherwise. So the
// layout of a copy, which is its key, the parsed form and a CRC-32, needs no version.
var program = sync.OnceValues(func() (string, error) {
	path, err := os.Executable()
	if err != nil {
		return "", err
	}
	stamp, _, err := stampOf([]string{path})
	return stamp, err
})

// stampOf describes regular files without reading them.
func stampOf(paths []string) (stamp string, size int64, _ error) {
	for _, path := range paths {
		info, errStat := os.Stat(path)
		absolute, errAbs := filepath.Abs(path)
		if err := errors.Join(errStat, errAbs); err != nil {
			return "", 0, err
		}
		if !info.Mode().IsRegular() {
			return "", 0, fmt.Errorf("%s can be read only once", path)
		}
		stamp += fmt.Sprintf("%q %d %d\n", absolute, info.Size(), info.ModTime().UnixNano())
		size += info.Size()
	}
	return stamp, size, nil
}

// Entry is the place for the parsed form of some files. A nil *Entry keeps nothing.
type Entry struct {
	dir   string
	key   []byte
	paths []string
	stamp string
}

// Find returns the entry in dir for the files as they are now. how names the parser, and all that
// affects its result besides the files' paths and content. The entry is nil if dir is "", or
// if a file is a pipe or cannot be read.
func Find(dir, how string, paths ...string) *Entry {
	if dir == "" {
		return nil
	}
	build, errBuild := program()
	stamp, size, err := stampOf(paths)
	if errBuild != nil || err != nil {
		return nil
	}
	key := sha256.New()
	fmt.Fprintf(key, "%q %q %q\n", build, how, paths)
	if size > maxHashed {
		key.Write([]byte(stamp))
	} else if hashFiles(key, paths) != nil {
		return nil
	}
	return &Entry{dir: dir, key: key.Sum(nil), paths: paths, stamp: stamp}
}

func hashFiles(sum io.Writer, paths []string) error {
	for _, path := range paths {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		size, err := io.Copy(sum, f)
		if err := errors.Join(err, f.Close()); err != nil {
			return err
		}
		_, _ = sum.Write(binary.BigEndian.AppendUint64(nil, uint64(size))) // A hash cannot fail.
	}
	return nil
}

func (e *Entry) path() string {
	return filepath.Join(e.dir, fmt.Sprintf("%x%s", e.key[:16], extension))
}

// Read returns the parsed form, or nil if it is missing, damaged or that of other files.
func (e *Entry) Read() []byte {
	if e == nil {
		return nil
	}
	content, _ := os.ReadFile(e.path()) // A part of it fails the check below.
	data, ours := bytes.CutPrefix(content, e.key)
	end := len(data) - crc32.Size
	if !ours || end < 0 || crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil
	}
	_ = os.Chtimes(e.path(), time.Time{}, time.Now()) // This only keeps it from being dropped first.
	return data[:end]
}

// Write keeps what marshal returns, unless that is small or a file has changed since [Find].
// It does not wait for the disk: a copy that a power cut tears is only parsed again.
func (e *Entry) Write(marshal func() ([]byte, error)) error {
	if e == nil {
		return nil
	}
	data, err := marshal()
	stamp, _, _ := stampOf(e.paths)
	if err != nil || len(data) < MinSize || stamp != e.stamp {
		return err
	}
	if err := os.MkdirAll(e.dir, 0o700); err != nil {
		return err
	}
	// What a crash leaves of this file is dropped in its turn, like any copy.
	f, err := os.CreateTemp(e.dir, "partial-*"+extension)
	if err != nil {
		return err
	}
	parts := [][]byte{e.key, data, binary.BigEndian.AppendUint32(nil, crc32.ChecksumIEEE(data))}
	for _, part := range parts {
		_, errWrite := f.Write(part)
		err = errors.Join(err, errWrite)
	}
	err = errors.Join(err, f.Close())
	if err == nil {
		err = os.Rename(f.Name(), e.path())
	}
	if err != nil {
		return errors.Join(err, os.Remove(f.Name()))
	}
	return trim(e.dir, maxSize)
}

// trim drops the copies that have gone unused for longest, until the rest fit in limit bytes.
func trim(dir string, limit int64) error {
	entries, err := os.ReadDir(dir)
	var copies []os.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasSuffix(entry.Name(), extension) {
			copies = append(copies, info)
		}
	}
	slices.SortFunc(copies, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var size int64
	for _, info := range copies {
		size += info.Size()
		if size > limit {
			_ = os.Remove(filepath.Join(dir, info.Name())) // Another process may have been quicker.
		}
	}
	return err
}
