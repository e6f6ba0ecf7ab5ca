package repo

import (
	"bytes"
	"crypto/sha256"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// load reads the index file: a header line, the hash of the rest, and the rest in gob.
func (s *store) load() error {
	content, err := os.ReadFile(filepath.Join(s.dir, indexName))
	if err != nil {
		return err
	}
	header, body, _ := bytes.Cut(content, []byte("\n"))
	var format int
	if _, err := fmt.Sscanf(string(header)+"\n", indexHeader, &format); err != nil || format < 1 {
		return fmt.Errorf("%w: its index has no header", errDamaged)
	}
	if format > indexFormat {
		return fmt.Errorf("the cache in %s has format %d, but this leakscope reads up to %d; use a newer leakscope or another directory", s.dir, format, indexFormat)
	}
	if len(body) < sha256.Size || digest(body) != sha256.Sum256(body[sha256.Size:]) {
		return fmt.Errorf("%w: its index fails its checksum", errDamaged)
	}
	if err := gob.NewDecoder(bytes.NewReader(body[sha256.Size:])).Decode(&s.index); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	if info, err := os.Stat(s.packPath(s.Generation)); err != nil || info.Size() < s.PackSize {
		return fmt.Errorf("%w: its objects are missing or cut short", errDamaged)
	}
	return nil
}

// commit makes everything stored so far durable. Nothing else may use s meanwhile.
func (s *store) commit() error {
	if err := errors.Join(s.prune(), s.compact(), s.pack.file.Sync()); err != nil {
		return err
	}
	// A failed append leaves a hole, which must not look like a file cut short.
	s.PackSize = s.pack.size.Load()
	if err := s.pack.file.Truncate(s.PackSize); err != nil {
		return err
	}
	var body bytes.Buffer
	if err := gob.NewEncoder(&body).Encode(&s.index); err != nil {
		return err
	}
	sum := sha256.Sum256(body.Bytes())
	content := slices.Concat(fmt.Appendf(nil, indexHeader, indexFormat), sum[:], body.Bytes())
	if err := statefile.Replace(filepath.Join(s.dir, indexName), content, 0o644); err != nil {
		return err
	}
	packs, err := fs.Glob(os.DirFS(s.dir), packPrefix+"*")
	for _, name := range packs {
		if path := filepath.Join(s.dir, name); path != s.packPath(s.Generation) {
			err = errors.Join(err, os.Remove(path))
		}
	}
	return err
}

// prune forgets what has long been unused, and the objects that nothing refers to.
func (s *store) prune() (err error) {
	maps.DeleteFunc(s.Repositories, func(_ string, r rrdpState) bool { return time.Since(r.Polled) > keepUnused })
	maps.DeleteFunc(s.LastGood, func(_ string, g goodCopy) bool { return time.Since(g.Used) > keepUnused })
	for name, used := range s.Mirrors {
		if time.Since(used) > keepUnused {
			err = errors.Join(err, os.RemoveAll(s.mirrorPath(name)))
			delete(s.Mirrors, name)
		}
	}
	live := make(map[digest]extent, len(s.Extents))
	hold := func(hash digest) {
		if at, ok := s.Extents[hash]; ok {
			live[hash] = at
		}
	}
	for _, r := range s.Repositories {
		for _, hash := range r.Objects {
			hold(hash)
		}
	}
	for _, g := range s.LastGood {
		hold(g.Head)
		for _, hash := range g.Files {
			hold(hash)
		}
	}
	s.Extents = live
	return err
}

// compact moves the objects to a new pack once more than half of the old one is unused.
func (s *store) compact() error {
	var live int64
	for _, at := range s.Extents {
		live += at.Length
	}
	if s.pack.size.Load() <= 2*live {
		return nil
	}
	file, err := os.Create(s.packPath(s.Generation + 1))
	if err != nil {
		return err
	}
	next := pack{file: file}
	for hash, at := range s.Extents {
		content, err := s.pack.read(at)
		if err != nil {
			return errors.Join(err, file.Close())
		}
		s.Extents[hash], err = next.append(content)
		if err != nil {
			return errors.Join(err, file.Close())
		}
	}
	old := s.pack.file
	s.pack.file = file
	s.pack.size.Store(live)
	s.Generation++
	return old.Close()
}
