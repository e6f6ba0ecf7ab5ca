package irr

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
	"github.com/leakscope/leakscope/internal/file/parsecache"
)

// Options are the settings of [OpenTimeline]. Each may be left out.
type Options struct {
	// Cache is a directory for the parsed form of large dumps, which spares
	// other processes from parsing them again.
	Cache string
	// Warn hears of faulty objects, which are skipped.
	Warn func(message string)
}

// Timeline is a series of dumps, of which it keeps those of one time in memory.
// It is safe for concurrent use, and a nil timeline is empty.
//
// A dump replaces those whose names differ from its own only by an earlier date.
// All others add up, such as radb.db.240101.gz, altdb.db.240101.gz and ripe.db.route.gz.
type Timeline struct {
	options Options
	// files is in order of date, and starts has the times at which the files in force change.
	files  []file
	starts []time.Time

	mu     sync.Mutex
	loaded *Objects
}

type file struct {
	path string
	date time.Time
	// series is the name without its date, or "" for an undated file.
	series string
}

var (
	// shortDate matches the date in radb.db.080224.gz.
	shortDate = regexp.MustCompile(`(?:^|\D)(\d{6})(?:\D|$)`)
	// notSeries matches what may differ between the names of one registry's dumps.
	notSeries = regexp.MustCompile(`\d{4}(?:[-_.:t]?\d\d)+z?|\.(?:gz|bz2|xz|zst|txt)\b|[-_. ]`)
)

func newFile(path string) file {
	name := strings.ToLower(filepath.Base(path))
	f := file{path: path, date: datafile.Date(name)}
	if m := shortDate.FindStringSubmatch(name); m != nil && f.date.IsZero() {
		f.date, _ = time.Parse("060102", m[1]) // It stays zero if that is no date.
	}
	f.date = cmp.Or(f.date, datafile.Date(path))
	if !f.date.IsZero() {
		f.series = "dated " + notSeries.ReplaceAllString(name, "")
	}
	return f
}

// OpenTimeline lists dumps, and those in directories, without reading them. It
// returns nil for no paths.
func OpenTimeline(paths []string, options Options) (*Timeline, error) {
	if len(paths) == 0 {
		return nil, nil
	}
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	tl := &Timeline{options: options}
	for _, path := range paths {
		found, _, err := datafile.List(path)
		if err != nil {
			return nil, err
		}
		if len(found) == 0 {
			return nil, fmt.Errorf("%s: the directory holds no files", path)
		}
		for _, p := range found {
			tl.files = append(tl.files, newFile(p))
		}
	}
	slices.SortFunc(tl.files, func(a, b file) int { return cmp.Or(a.date.Compare(b.date), cmp.Compare(a.path, b.path)) })
	tl.files = slices.Compact(tl.files)

	// The oldest dump of a series also holds before its date, so only later ones start a version.
	tl.starts = []time.Time{{}}
	oldest := map[string]time.Time{}
	for _, f := range tl.files {
		tl.starts[0] = cmp.Or(tl.starts[0], f.date)
		oldest[f.series] = cmp.Or(oldest[f.series], f.date)
		if f.date.After(oldest[f.series]) {
			tl.starts = append(tl.starts, f.date)
		}
	}
	tl.starts = slices.Compact(tl.starts)
	return tl, nil
}

// At returns the objects of each registry's newest dump that is not after t or,
// failing that, of its oldest. The answer holds until the returned time, or for ever if that is zero.
func (tl *Timeline) At(t time.Time) (objects *Objects, until time.Time, err error) {
	if tl == nil {
		return nil, time.Time{}, nil
	}
	i, until := datafile.InForce(tl.starts, func(start time.Time) time.Time { return start }, t)
	tl.mu.Lock()
	defer tl.mu.Unlock()
	if tl.loaded == nil || !tl.loaded.Time().Equal(tl.starts[i]) {
		tl.loaded, err = tl.load(tl.starts[i])
	}
	return tl.loaded, until, err
}

// FilesAt returns the paths of the dumps that [Timeline.At] reads for t.
func (tl *Timeline) FilesAt(t time.Time) (paths []string) {
	if tl == nil {
		return nil
	}
	for _, f := range tl.inForce(t) {
		paths = append(paths, f.path)
	}
	return paths
}

func (tl *Timeline) inForce(t time.Time) []file {
	dates := map[string]time.Time{}
	for _, f := range tl.files {
		if dates[f.series].IsZero() || !f.date.After(t) {
			dates[f.series] = f.date
		}
	}
	return slices.DeleteFunc(slices.Clone(tl.files), func(f file) bool { return !f.date.Equal(dates[f.series]) })
}

func (tl *Timeline) load(start time.Time) (*Objects, error) {
	files := tl.inForce(start)
	var paths []string
	how := fmt.Sprintln("route objects", start.Unix())
	for _, f := range files {
		paths = append(paths, f.path)
		how += fmt.Sprintln(f.date.Unix())
	}
	cached := parsecache.Find(tl.options.Cache, how, paths...)
	if objects, err := Unmarshal(cached.Read()); err == nil {
		return objects, nil
	}
	p := newParser(tl.options.Warn)
	for _, f := range files {
		if err := p.readFile(f); err != nil {
			return nil, err
		}
	}
	if p.count() == 0 {
		return nil, fmt.Errorf("%s: has no usable route objects; an RPSL dump has lines such as \"route: 192.0.2.0/24\" and \"origin: AS64496\"", files[0].path)
	}
	objects, err := newObjects(start, p.ipv4, p.ipv6)
	if err != nil {
		return nil, err
	}
	if err := cached.Write(objects.MarshalBinary); err != nil {
		tl.options.Warn("cannot cache the IRR data, so it will be parsed again next time: " + err.Error())
	}
	return objects, nil
}

func (p *parser) readFile(f file) error {
	r, err := os.Open(f.path)
	if err != nil {
		return err
	}
	defer r.Close()
	return p.read(r, f.path, f.date)
}
