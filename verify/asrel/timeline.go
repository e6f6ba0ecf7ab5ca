package asrel

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
)

// Timeline is a series of dated files, of which it keeps one in memory. It is
// safe for concurrent use, and a nil timeline is empty.
type Timeline[T any] struct {
	files []datedFile
	read  func(path string) (*T, error)

	mu     sync.Mutex
	loaded *T
	index  int
}

// datedFile is a member of a [Timeline].
type datedFile struct {
	path string
	// date is the date in the file's name, else in the directories above it. A
	// file without one has the zero time, and holds until the first that has one.
	date time.Time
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

func openTimeline[T any](paths []string, keyword string, read func(string) (*T, error)) (*Timeline[T], error) {
	if len(paths) == 0 {
		return nil, nil
	}
	var files []datedFile
	for _, path := range paths {
		found, err := listFiles(path, keyword)
		if err != nil {
			return nil, err
		}
		for _, p := range found {
			files = append(files, datedFile{p, datafile.Date(p)})
		}
	}
	// Of files with one date only the last by name is used, which prefers
	// serial 2, the fuller, to serial 1.
	slices.SortFunc(files, func(a, b datedFile) int {
		if c := a.date.Compare(b.date); c != 0 {
			return c
		}
		return strings.Compare(filepath.Base(b.path)+b.path, filepath.Base(a.path)+a.path)
	})
	files = slices.Compact(files)
	if len(files) > 1 && files[1].date.IsZero() {
		return nil, fmt.Errorf("neither %s nor %s has a date in its name, so their order is unknown; name them like 20240101.%s.txt", files[0].path, files[1].path, keyword)
	}
	files = slices.CompactFunc(files, func(a, b datedFile) bool { return a.date.Equal(b.date) })
	return &Timeline[T]{files: files, read: read}, nil
}

// listFiles returns a file, or the files under a directory. A directory may hold
// several kinds of data: if some names contain keyword, such as "as-rel", only
// those files are returned.
func listFiles(path, keyword string) ([]string, error) {
	all, _, err := datafile.List(path)
	if err != nil {
		return nil, err
	}
	if len(all) == 0 {
		return nil, fmt.Errorf("%s: the directory holds no files", path)
	}
	matching := slices.DeleteFunc(slices.Clone(all), func(file string) bool {
		return !strings.Contains(strings.ToLower(filepath.Base(file)), keyword)
	})
	if len(matching) > 0 {
		return matching, nil
	}
	return all, nil
}

// At returns the newest data that is not after t or, failing that, the oldest.
// The answer holds until the returned time, which is zero for the last file.
func (tl *Timeline[T]) At(t time.Time) (data *T, until time.Time, err error) {
	if tl == nil {
		return nil, time.Time{}, nil
	}
	i, until := datafile.InForce(tl.files, func(f datedFile) time.Time { return f.date }, t)
	tl.mu.Lock()
	defer tl.mu.Unlock()
	if tl.loaded == nil || tl.index != i {
		data, err = tl.read(tl.files[i].path)
		if err != nil {
			return nil, time.Time{}, err
		}
		tl.loaded, tl.index = data, i
	}
	return tl.loaded, until, nil
}
