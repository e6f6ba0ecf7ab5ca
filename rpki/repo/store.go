package repo

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"
)

const (
	indexName   = "leakscope-index"
	indexHeader = "leakscope repository cache %d\n"
	// indexFormat is the format that commit writes. load reads it and all earlier ones.
	indexFormat = 1
	packPrefix  = "leakscope-objects-"
	// keepUnused is how long the cache holds what no certificate leads to any more.
	keepUnused = 7 * 24 * time.Hour
)

type digest = [sha256.Size]byte

// A store is the cache on disk: a pack of objects known by their hashes, and an
// index that says what they are. The pack only grows, and the index is replaced
// in one step, so a crash leaves the state of the run before.
type store struct {
	dir  string
	pack pack

	mu sync.RWMutex
	index
}

// An index is stored with gob, which matches fields by name. So a field may be
// added here, or to the types used here, but none may be renamed.
type index struct {
	Generation   int // of the pack
	PackSize     int64
	Extents      map[digest]extent
	Repositories map[string]rrdpState // by notification URI
	LastGood     map[string]goodCopy  // of publication points and trust anchors
	Mirrors      map[string]time.Time // when each rsync directory was last wanted
}

// A goodCopy lists objects that have validated, which keeps them in the pack.
type goodCopy struct {
	Head  digest // a manifest, or a trust anchor's certificate
	Files []digest
	Used  time.Time
}

func emptyIndex() index {
	return index{
		Extents: map[digest]extent{}, Repositories: map[string]rrdpState{},
		LastGood: map[string]goodCopy{}, Mirrors: map[string]time.Time{},
	}
}

var errDamaged = errors.New("the cache is damaged")

// openStore opens the store in dir. If that is damaged, it reports so and starts empty.
func openStore(dir string, report func(error)) (*store, error) {
	s := &store{dir: dir, index: emptyIndex()}
	err := s.load()
	if errors.Is(err, errDamaged) {
		report(fmt.Errorf("%w; fetching everything again", err))
		s.index = emptyIndex()
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s.pack.file, err = os.OpenFile(s.packPath(s.Generation), os.O_RDWR|os.O_CREATE, 0o644)
	if err != nil {
		return nil, err
	}
	// Whatever lies beyond was written by a run that did not finish.
	s.pack.size.Store(s.PackSize)
	if err := s.pack.file.Truncate(s.PackSize); err != nil {
		return nil, errors.Join(err, s.pack.file.Close())
	}
	return s, nil
}

func (s *store) packPath(generation int) string {
	return filepath.Join(s.dir, fmt.Sprint(packPrefix, generation))
}

func (s *store) has(hash digest) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	_, ok := s.Extents[hash]
	return ok
}

func (s *store) put(content []byte) (digest, error) {
	hash := sha256.Sum256(content)
	if s.has(hash) {
		return hash, nil
	}
	at, err := s.pack.append(content)
	if err != nil {
		return hash, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Extents[hash] = at
	return hash, nil
}

// get returns an object. If it is corrupt on the disk, get drops it and forgets
// the session of every repository, so that the next run loads their snapshots.
func (s *store) get(hash digest) ([]byte, error) {
	s.mu.RLock()
	at, ok := s.Extents[hash]
	s.mu.RUnlock()
	if !ok {
		return nil, ErrMissing
	}
	content, err := s.pack.read(at)
	if err != nil || sha256.Sum256(content) == hash {
		return content, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.Extents, hash)
	for uri, r := range s.Repositories {
		r.Version.Session, r.ETag = "", ""
		s.Repositories[uri] = r
	}
	return nil, fmt.Errorf("%w; the next run fetches the file again", errDamaged)
}

func (s *store) sizeOf(objects map[string]digest) (size int64) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, hash := range objects {
		size += s.Extents[hash].Length
	}
	return size
}

func (s *store) repository(uri string) rrdpState {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.Repositories[uri]
}

func (s *store) setRepository(uri string, state rrdpState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Repositories[uri] = state
}

// lastGood returns the manifest or certificate that was kept under key, or nil.
func (s *store) lastGood(key string) []byte {
	s.mu.RLock()
	good := s.LastGood[key]
	s.mu.RUnlock()
	head, _ := s.get(good.Head)
	return head
}

func (s *store) setLastGood(key string, head []byte, files []digest) error {
	hash, err := s.put(head)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.LastGood[key] = goodCopy{hash, files, time.Now()}
	return nil
}

func (s *store) mirrorPath(name string) string {
	return filepath.Join(s.dir, "leakscope-rsync", filepath.FromSlash(name))
}

func (s *store) useMirror(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Mirrors[name] = time.Now()
}
