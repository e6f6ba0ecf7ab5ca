package asrel

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
)

// Timeline is a series of dated files, of which it keeps one in memory. It is
// safe for concurrent use, and a nil timeline is empty.
type Timeline[T any] struct {
	files []File
	read  func(path string) (*T, error)

	mu     sync.Mutex
	loaded *T
	index  int
}

// File is a member of a [Timeline].
type File struct {
	Path string
	// Time is the date in the file's name. A file without one has the zero
	// time, and holds until the first that has one.
	Time time.Time
}

// OpenGraphTimeline lists relationship files, and those in directories,
// without reading them. It returns nil for no paths.
func OpenGraphTimeline(paths []string) (*Timeline[Graph], error) {
	return openTimeline(paths, "as-rel", ReadGraphFile)
}

// OpenOrgsTimeline is [OpenGraphTimeline] for organisations.
func OpenOrgsTimeline(paths []string) (*Timeline[Orgs], error) {
	return openTimeline(paths, "org", ReadOrgsFile)
}

// OpenNamesTimeline is [OpenGraphTimeline] for names.
func OpenNamesTimeline(paths []string) (*Timeline[Names], error) {
	return openTimeline(paths, "name", ReadNamesFile)
}

func openTimeline[T any](paths []string, mark string, read func(string) (*T, error)) (*Timeline[T], error) {
	if len(paths) == 0 {
		return nil, nil
	}
	var files []File
	for _, path := range paths {
		found, err := listFiles(path, mark)
		if err != nil {
			return nil, err
		}
		for _, p := range found {
			files = append(files, File{p, dateInName(p)})
		}
	}
	// Of files with one date the last name holds, which puts serial 2, the
	// fuller, before serial 1.
	slices.SortFunc(files, func(a, b File) int {
		if c := a.Time.Compare(b.Time); c != 0 {
			return c
		}
		return strings.Compare(filepath.Base(b.Path)+b.Path, filepath.Base(a.Path)+a.Path)
	})
	files = slices.Compact(files)
	if len(files) > 1 && files[1].Time.IsZero() {
		return nil, fmt.Errorf("neither %s nor %s has a date in its name, so their order is unknown; name them like 20240101.%s.txt", files[0].Path, files[1].Path, mark)
	}
	files = slices.CompactFunc(files, func(a, b File) bool { return a.Time.Equal(b.Time) })
	return &Timeline[T]{files: files, read: read}, nil
}

// listFiles returns a file, or the files under a directory. If the names of
// some hold mark, the others are taken to be other kinds of data.
func listFiles(path, mark string) ([]string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.IsDir() {
		return []string{path}, nil
	}
	var all, marked []string
	err = fs.WalkDir(os.DirFS(path), ".", func(p string, entry fs.DirEntry, err error) error {
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		name := strings.ToLower(entry.Name())
		hidden := p != "." && name[0] == '.'
		if hidden && entry.IsDir() {
			return fs.SkipDir
		}
		if hidden || entry.IsDir() || strings.HasPrefix(name, "readme") || slices.Contains([]string{".part", ".tmp", ".md5"}, filepath.Ext(name)) {
			return nil
		}
		if all = append(all, filepath.Join(path, p)); strings.Contains(name, mark) {
			marked = append(marked, filepath.Join(path, p))
		}
		return nil
	})
	switch {
	case err != nil:
		return nil, err
	case len(marked) > 0:
		return marked, nil
	case len(all) == 0:
		return nil, fmt.Errorf("%s: the directory holds no files", path)
	}
	return all, nil
}

var datePattern = regexp.MustCompile(`(?:^|\D)((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?:\D|$)`)

// dateInName returns the date in a file's name, or the zero time.
func dateInName(path string) time.Time {
	m := datePattern.FindStringSubmatch(filepath.Base(path))
	if m == nil {
		return time.Time{}
	}
	t, _ := time.Parse("20060102", m[1]+m[2]+m[3]) // Digits that are no date leave the file undated.
	return t
}

// Files returns the files that are in use, oldest first.
func (tl *Timeline[T]) Files() []File {
	if tl == nil {
		return nil
	}
	return slices.Clone(tl.files)
}

// At returns the newest data that is not after t or, failing that, the oldest.
// The answer holds until the returned time, which is zero for the last file.
func (tl *Timeline[T]) At(t time.Time) (data *T, until time.Time, err error) {
	if tl == nil {
		return nil, time.Time{}, nil
	}
	i := 0
	for i+1 < len(tl.files) && !tl.files[i+1].Time.After(t) {
		i++
	}
	if i+1 < len(tl.files) {
		until = tl.files[i+1].Time
	}
	tl.mu.Lock()
	defer tl.mu.Unlock()
	if tl.loaded == nil || tl.index != i {
		if data, err = tl.read(tl.files[i].Path); err != nil {
			return nil, time.Time{}, err
		}
		tl.loaded, tl.index = data, i
	}
	return tl.loaded, until, nil
}
