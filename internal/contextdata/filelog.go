package contextdata

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/file/datafile"
)

// The roles of files that are no [Kind] of their own. That of a kind is its [Kind.Flag].
const (
	RoleInput    = "input"
	RoleSLURM    = "slurm"
	RoleOverride = "as-rel-override"
	RoleWatch    = "watch"
	RoleIgnore   = "ignore"
)

// Paths lists files by their role.
type Paths = map[string][]string

// FileLog notes which files are used, and hashes them in the background. Of a directory
// with years of exports, it reads only those. It is safe for concurrent use, and a nil log notes nothing.
type FileLog struct {
	mu      sync.Mutex
	noted   map[store.Context]bool
	hashes  map[string]func() string
	used    Paths
	pending []func() store.FileList

	flushing sync.Mutex
}

// NewFileLog returns an empty log.
func NewFileLog() *FileLog {
	return &FileLog{noted: map[store.Context]bool{}, hashes: map[string]func() string{}, used: Paths{}}
}

// Note adds to list the files at paths, and keeps it for [FileLog.Flush].
func (l *FileLog) Note(list store.FileList, paths Paths) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	key := store.Context{Kind: store.ContextKind(list.Kind), ID: list.ID, Time: list.Time.UTC()}
	if l.noted[key] {
		return
	}
	l.noted[key] = true
	var hashes []func() string
	given := len(list.Files)
	EachPath(paths, func(role, path string) {
		if !slices.Contains(l.used[role], path) {
			l.used[role] = append(l.used[role], path)
		}
		list.Files = append(list.Files, store.File{Role: role, Name: FileName(role, path)})
		hashes = append(hashes, l.startHashing(path))
	})
	if len(list.Files) == 0 {
		return
	}
	l.pending = append(l.pending, func() store.FileList {
		for i, hash := range hashes {
			list.Files[given+i].SHA256 = hash()
		}
		return list
	})
}

// startHashing reads a file once, unless it changes, as one that a daemon reads may.
func (l *FileLog) startHashing(path string) func() string {
	key := path
	if info, err := os.Stat(path); err == nil {
		key = fmt.Sprintln(path, info.Size(), info.ModTime().UnixNano())
	}
	if l.hashes[key] == nil {
		l.hashes[key] = sync.OnceValue(func() string { return HashFile(path) })
		go l.hashes[key]()
	}
	return l.hashes[key]
}

// Used returns the files noted so far.
func (l *FileLog) Used() Paths {
	used := Paths{}
	if l == nil {
		return used
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for role, paths := range l.used {
		used[role] = slices.Clone(paths)
	}
	return used
}

// Flush records in a data set what has been noted. What it cannot record stays for the next call.
func (l *FileLog) Flush(ctx context.Context, s *store.Store, dataset string) error {
	if l == nil {
		return nil
	}
	l.flushing.Lock()
	defer l.flushing.Unlock()
	l.mu.Lock()
	pending := l.pending
	l.mu.Unlock()
	lists := make([]store.FileList, len(pending))
	for i, complete := range pending {
		lists[i] = complete()
	}
	if err := s.PutFileLists(ctx, dataset, lists...); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending = l.pending[len(pending):]
	return nil
}

// EachPath visits paths in order of role, and then as they were given.
func EachPath(paths Paths, visit func(role, path string)) {
	for _, role := range slices.Sorted(maps.Keys(paths)) {
		for _, path := range paths[role] {
			visit(role, path)
		}
	}
}

// HashFile returns what sha256sum prints for a file. It returns "" for one that
// cannot be read, and for a pipe, which can be read only once.
func HashFile(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer f.Close()
	h := sha256.New()
	if _, err := io.Copy(h, f); err != nil {
		return ""
	}
	return hex.EncodeToString(h.Sum(nil))
}

// FileName returns a file's name without this machine's directories. It keeps those that
// give dated data its date or trust anchor, as in ripencc.tal/2025/07/20/roas.csv.xz.
func FileName(role, path string) string {
	parts := strings.Split(filepath.ToSlash(filepath.Clean(path)), "/")
	first := len(parts) - 1
	if !slices.Contains([]string{"rpki", "as-rel", "as2org", "as-names", "irr"}, role) {
		return parts[first]
	}
	for date := datafile.Date(path); !datafile.Date(strings.Join(parts[first:], "/")).Equal(date) && first > 0; {
		first--
	}
	if first > 0 && strings.HasSuffix(parts[first-1], ".tal") {
		first--
	}
	return strings.Join(parts[first:], "/")
}

// logged makes a timeline note the files behind each version that it gives.
func (f Files) logged(kind *Kind, timeline Timeline, filesAt func(time.Time) []string) Timeline {
	if f.Log == nil {
		return timeline
	}
	return func(t time.Time) (Version, time.Time, error) {
		v, until, err := timeline(t)
		if v == nil || err != nil {
			return v, until, err
		}
		list := store.FileList{Kind: kind.Key, ID: v.ID(), Time: v.Time()}
		paths := Paths{kind.Flag(): filesAt(t)}
		switch kind.StoredAs {
		case store.RPKI:
			paths[RoleSLURM], list.DropExpired = f.SLURM, f.DropExpired
		case store.Relationships:
			paths[RoleOverride] = f.OverrideFiles
		}
		f.Log.Note(list, paths)
		return v, until, nil
	}
}
