package spool

import (
	"bytes"
	"crypto/rand"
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
	// version is the format that Put writes. decode reads it and all earlier ones.
	version  = 1
	suffix   = ".insert"
	maxEntry = 1 << 30
)

var (
	// ErrFull reports that an entry would take the spool past its limit.
	ErrFull = errors.New("the spool is full")
	// ErrDamaged reports an entry that could not be read and was set aside.
	ErrDamaged = errors.New("damaged")
	// ErrRejected reports an entry that [Spool.SetAside] has taken out of the queue.
	ErrRejected = errors.New("rejected")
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

// Open opens the first spool under root that no other process has locked. It
// holds whatever an earlier process left in it.
func Open(root string, limit int64) (*Spool, error) {
	for slot := 0; ; slot++ {
		s, err := openSlot(filepath.Join(root, strconv.Itoa(slot)), limit)
		if errors.Is(err, filelock.ErrHeld) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("spool: %w", err)
		}
		return s, nil
	}
}

func openSlot(dir string, limit int64) (*Spool, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	lock, err := filelock.Try(filepath.Join(dir, "lock"))
	if err != nil {
		return nil, err
	}
	s := &Spool{dir: dir, limit: limit, lock: lock}
	if err := s.list(); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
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
		s.push(file{number, info.Size()})
	}
	return nil
}

// push puts a file at the end of the queue.
func (s *Spool) push(f file) {
	s.files = append(s.files, f)
	s.size += f.size
	s.next = f.number + 1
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
	s.push(file{s.next, size})
	return nil
}

// Oldest returns the first entry of a spool that is not empty. If that entry is
// missing or damaged, it leaves the queue and the error is [ErrDamaged].
func (s *Spool) Oldest() (Entry, error) {
	s.mu.Lock()
	path := s.path(s.files[0].number)
	s.mu.Unlock()

	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return Entry{}, errors.Join(fmt.Errorf("%s is missing or %w", path, ErrDamaged), s.Remove())
	}
	if err != nil {
		return Entry{}, err
	}
	e, err := decode(content)
	if errors.Is(err, ErrDamaged) {
		renameErr := os.Rename(path, path+".damaged")
		removeErr := s.Remove()
		return Entry{}, errors.Join(fmt.Errorf("%s is %w; it is kept as .damaged", path, err), renameErr, removeErr)
	}
	if err != nil {
		return Entry{}, fmt.Errorf("%s: %w", path, err)
	}
	return e, nil
}

// SetAside takes the first entry out of the queue because the store will never
// accept it, and keeps its file. It returns [ErrRejected] unless it fails.
func (s *Spool) SetAside(cause error) error {
	s.mu.Lock()
	path := s.path(s.files[0].number)
	s.mu.Unlock()
	// Numbers begin again once the spool is empty.
	kept := path + "." + rand.Text()[:8] + ".rejected"
	if err := os.Rename(path, kept); err != nil {
		return err
	}
	return errors.Join(fmt.Errorf("it was %w, and is kept as %s: %w", ErrRejected, kept, cause), s.Remove())
}

// Remove deletes the first entry.
func (s *Spool) Remove() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := os.Remove(s.path(s.files[0].number)); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	s.size -= s.files[0].size
	s.files = s.files[1:]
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
	line, compressed, _ := bytes.Cut(content, []byte{'\n'})
	// A newer format may give other fields another type, and must not be set aside
	// as damaged for that. Unmarshal still fills in the version.
	var h header
	err := json.Unmarshal(line, &h)
	if h.Version > version {
		return Entry{}, fmt.Errorf("a newer leakscope spooled it (format %d, and this one reads up to %d); upgrade to have it stored", h.Version, version)
	}
	if err != nil || h.Version < 1 {
		return Entry{}, ErrDamaged
	}
	z, err := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxEntry))
	if err != nil {
		return Entry{}, err
	}
	defer z.Close()
	h.Data, err = z.DecodeAll(compressed, nil)
	if err != nil || len(compressed) == 0 {
		return Entry{}, ErrDamaged
	}
	return h.Entry, nil
}
