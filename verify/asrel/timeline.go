package asrel

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/parsecache"
)

// Timeline is a series of dated files, of which it keeps one in memory. It is
// safe for concurrent use, and a nil timeline is empty.
type Timeline[T any] struct {
	files  []datedFile
	form   form[T]
	unused []string
	cache  string

	mu     sync.Mutex
	loaded *T
	index  int
}

// form is how one kind of data is read from its files, and kept in binary.
type form[T any] struct {
	// keyword is in the names of such files.
	keyword   string
	read      func(path string) (*T, error)
	marshal   func(*T) ([]byte, error)
	unmarshal func([]byte) (*T, error)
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
	return openTimeline(paths, form[Graph]{"as-rel", ReadGraphFile, (*Graph).MarshalBinary, UnmarshalGraph})
}

// OpenOrgsTimeline is [OpenGraphTimeline] for organisations.
func OpenOrgsTimeline(paths []string) (*Timeline[Orgs], error) {
	return openTimeline(paths, form[Orgs]{"org", ReadOrgsFile, (*Orgs).MarshalBinary, UnmarshalOrgs})
}

// OpenNamesTimeline is [OpenGraphTimeline] for names.
func OpenNamesTimeline(paths []string) (*Timeline[Names], error) {
	return openTimeline(paths, form[Names]{"name", ReadNamesFile, (*Names).MarshalBinary, UnmarshalNames})
}

func openTimeline[T any](paths []string, form form[T]) (*Timeline[T], error) {
	if len(paths) == 0 {
		return nil, nil
	}
	keyword := form.keyword
	var files []datedFile
	var unused []string
	for _, path := range paths {
		found, unnamed, err := listFiles(path, keyword)
		if err != nil {
			return nil, err
		}
		if len(unnamed) > 0 {
			unused = append(unused, fmt.Sprintf("%s: skipped files without %q in their names (%d in all, such as %s)", path, keyword, len(unnamed), unnamed[0]))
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
	unused = append(unused, sameDates(files)...)
	files = slices.CompactFunc(files, func(a, b datedFile) bool { return a.date.Equal(b.date) })
	return &Timeline[T]{files: files, form: form, unused: unused}, nil
}

// sameDates names the files, of a sorted list, that give way to another of their date.
func sameDates(files []datedFile) (messages []string) {
	const maxNamed = 5
	var used datedFile
	count := 0
	for i, f := range files {
		if i == 0 || !f.date.Equal(used.date) {
			used = f
			continue
		}
		if len(datafile.Distinct([]string{used.path, f.path})) == 1 {
			continue
		}
		count++
		if count <= maxNamed {
			messages = append(messages, fmt.Sprintf("%s is not used, since %s has the same date; to use both, join them into one file", f.path, used.path))
		}
	}
	if count > maxNamed {
		messages = append(messages, fmt.Sprintf("%d more files are not used, since others have their dates", count-maxNamed))
	}
	return messages
}

// Unused says, in sentences for the user, which of the files given are never read.
func (tl *Timeline[T]) Unused() []string {
	if tl == nil {
		return nil
	}
	return tl.unused
}

// listFiles returns a file, or the files under a directory. A directory may hold
// several kinds of data: if some names contain keyword, such as "as-rel", only
// those files are returned. unnamed then has those that are of no kind.
func listFiles(path, keyword string) (files, unnamed []string, err error) {
	all, _, err := datafile.List(path)
	if err != nil {
		return nil, nil, err
	}
	if len(all) == 0 {
		return nil, nil, fmt.Errorf("%s: the directory holds no files", path)
	}
	for _, file := range all {
		name := strings.ToLower(filepath.Base(file))
		if strings.Contains(name, keyword) {
			files = append(files, file)
		} else if !otherKind.MatchString(name) {
			unnamed = append(unnamed, file)
		}
	}
	if len(files) == 0 {
		return all, nil, nil
	}
	return files, unnamed, nil
}

// otherKind matches the names of files that may share a directory: AS data, the
// customer cones that CAIDA publishes with it, RPKI exports and routes.
var otherKind = regexp.MustCompile(`as-rel|org|name|ppdc|all-paths|\.(json|csv|mrt|bmp)|^(rib|bview|updates)\.`)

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
		data, err = tl.read(tl.files[i])
		if err != nil {
			return nil, time.Time{}, err
		}
		tl.loaded, tl.index = data, i
	}
	return tl.loaded, until, nil
}

// FilesAt returns the path of the file that [Timeline.At] reads for t, if there is one.
func (tl *Timeline[T]) FilesAt(t time.Time) []string {
	if tl == nil {
		return nil
	}
	i, _ := datafile.InForce(tl.files, func(f datedFile) time.Time { return f.date }, t)
	return []string{tl.files[i].path}
}

// UseCache names a directory for the parsed form of large files, which spares other
// processes from parsing them again. Call it before [Timeline.At].
func (tl *Timeline[T]) UseCache(dir string) {
	if tl != nil {
		tl.cache = dir
	}
}

func (tl *Timeline[T]) read(f datedFile) (*T, error) {
	cached := parsecache.Find(tl.cache, fmt.Sprintln(tl.form.keyword, f.date.Unix()), f.path)
	if data, err := tl.form.unmarshal(cached.Read()); err == nil {
		return data, nil
	}
	data, err := tl.form.read(f.path)
	if err == nil {
		// If this fails, the next run only takes as long as this one.
		_ = cached.Write(func() ([]byte, error) { return tl.form.marshal(data) })
	}
	return data, err
}
