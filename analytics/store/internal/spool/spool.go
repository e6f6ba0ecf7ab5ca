package spool

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/leakscope/leakscope/internal/file/filelock"
	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	version  = 1
	suffix   = ".insert"
	maxEntry = 1 << 30
)

var (
	// ErrFull reports that an entry would take the spool past its limit.
	ErrFull = errors.New("the spool is full")
	// ErrDamaged reports an entry that could not be read and was set aside.
	ErrDamaged = errors.New("damaged")
)

// Entry is one insert.
type Entry struct {
	Table  string `json:"table"`
	Format string `json:"format"`
	Token  string `json:"token"`
	Data   []byte `json:"-"`
}

// header is the first line of a file. The rest is the data, as a zstd frame
// with a checksum.
type header struct {
	Version int `json:"version"`
	Entry
}

type file struct {
	number uint64
	size   int64
}

// Spool is safe for many goroutines that put, and one that takes.
type Spool struct {
	dir   string
	limit int64
	lock  *filelock.Lock

	mu    sync.Mutex
	files []file
	size  int64
	next  uint64
}

// Open opens the first spool under root that no other process has, with what an
// earlier one left in it.
func Open(root string, limit int64) (*Spool, error) {
	for slot := 0; ; slot++ {
		s := &Spool{dir: filepath.Join(root, strconv.Itoa(slot)), limit: limit}
		err := os.MkdirAll(s.dir, 0o700)
		if err == nil {
			s.lock, err = filelock.Try(filepath.Join(s.dir, "lock"))
		}
		if errors.Is(err, filelock.ErrHeld) {
			continue
		}
		if err == nil {
			err = s.list()
		}
		if err != nil {
			s.Close()
			return nil, fmt.Errorf("spool: %w", err)
		}
		return s, nil
	}
}

func (s *Spool) list() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, isEntry := strings.CutSuffix(entry.Name(), suffix)
		number, err := strconv.ParseUint(name, 10, 64)
		if !isEntry || err != nil {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		s.files, s.size, s.next = append(s.files, file{number, info.Size()}), s.size+info.Size(), number+1
	}
	return nil
}

func (s *Spool) path(number uint64) string {
	return filepath.Join(s.dir, fmt.Sprintf("%020d%s", number, suffix))
}

// Close releases the spool and keeps its entries.
func (s *Spool) Close() { s.lock.Release() }

// Len returns the number of entries and their size on disk.
func (s *Spool) Len() (entries int, size int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.files), s.size
}

// Put adds an entry durably. An empty spool takes one of any size.
func (s *Spool) Put(e Entry) error {
	content, err := encode(e)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	size := int64(len(content))
	if len(s.files) > 0 && s.size+size > s.limit {
		return ErrFull
	}
	if err := statefile.Replace(s.path(s.next), content, 0o600); err != nil {
		return err
	}
	s.files, s.size, s.next = append(s.files, file{s.next, size}), s.size+size, s.next+1
	return nil
}

// Oldest returns the first entry of a spool that is not empty.
func (s *Spool) Oldest() (Entry, error) {
	s.mu.Lock()
	path := s.path(s.files[0].number)
	s.mu.Unlock()

	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return Entry{}, errors.Join(fmt.Errorf("%s is gone or %w", path, ErrDamaged), s.Remove())
	} else if err != nil {
		return Entry{}, err
	}
	e, err := decode(content)
	if errors.Is(err, ErrDamaged) {
		return e, errors.Join(fmt.Errorf("%s is %w; it is kept as .damaged", path, err), os.Rename(path, path+".damaged"), s.Remove())
	} else if err != nil {
		return e, fmt.Errorf("%s: %w", path, err)
	}
	return e, nil
}

// Remove deletes the first entry.
func (s *Spool) Remove() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := os.Remove(s.path(s.files[0].number)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	s.files, s.size = s.files[1:], s.size-s.files[0].size
	return nil
}

func encode(e Entry) ([]byte, error) {
	line, err := json.Marshal(header{version, e})
	if err != nil {
		return nil, err
	}
	z, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderConcurrency(1), zstd.WithZeroFrames(true))
	if err != nil {
		return nil, err
	}
	return z.EncodeAll(e.Data, append(line, '\n')), nil
}

func decode(content []byte) (Entry, error) {
	line, packed, _ := bytes.Cut(content, []byte{'\n'})
	var h header
	if json.Unmarshal(line, &h) != nil {
		return Entry{}, ErrDamaged
	}
	if h.Version > version {
		return Entry{}, fmt.Errorf("a newer leakscope spooled it (format %d, and this one reads %d); upgrade to have it stored", h.Version, version)
	}
	z, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxEntry))
	if err != nil {
		return Entry{}, err
	}
	defer z.Close()
	h.Data, err = z.DecodeAll(packed, nil)
	if err != nil || len(packed) == 0 {
		return Entry{}, ErrDamaged
	}
	return h.Entry, nil
}
