package export

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/datafile"
)

// Until 2018 APNIC had five trust anchors, such as apnic-ripe for the space that
// it got from the RIPE NCC.
var registryName = regexp.MustCompile(
	`(?i)(?:^|[^a-z])(apnic-(?:afrinic|arin|iana|lacnic|ripe)|afrinic|apnic|arin|lacnic|ripe)(?:ncc)?(?:[^a-z]|$)`)

// The RIPE NCC's archive files each export under a day, and makes it between
// about 04:30 and 07:30 UTC. Taking the latest judges no route by later ROAs.
var archivedName = regexp.MustCompile(`\.tal/\d{4}/\d\d/\d\d/(roas\.csv|output\.json)(\.\w+)?$`)

const archivedAt = 7*time.Hour + 30*time.Minute

// dateOf dates an export by its path, or returns zero.
func dateOf(path string) time.Time {
	t := datafile.Date(path)
	if !t.IsZero() && archivedName.MatchString(filepath.ToSlash(path)) {
		return t.Add(archivedAt)
	}
	return t
}

// file is an export that has been dated but perhaps not read.
type file struct {
	path    string
	time    time.Time
	size    int64
	hasVRPs bool
	// registry is the one that the path names, or "" for a file that may hold all.
	registry string
}

func newFile(path string, size int64, c *collector) file {
	return file{path: path, size: size, time: c.Time, hasVRPs: c.HasVRPs, registry: registryOf(path)}
}

// registryOf returns the last registry that a path names, or "".
func registryOf(path string) string {
	names := registryName.FindAllStringSubmatch(path, -1)
	if names == nil {
		return ""
	}
	return strings.ToLower(names[len(names)-1][1])
}

// replaces reports whether f and g are versions of the same part of the RPKI.
func (f file) replaces(g file) bool {
	return f.hasVRPs == g.hasVRPs && (f.registry == g.registry || f.registry == "" || g.registry == "")
}

// period is the files that make one snapshot, which holds from start on.
type period struct {
	start time.Time
	files []file
}

func (p *period) size() (bytes int64) {
	for _, f := range p.files {
		bytes += f.size
	}
	return bytes
}

// name returns the file of a trust anchor or, if it has none, any file.
func (p *period) name(anchor string) string {
	i := slices.IndexFunc(p.files, func(f file) bool { return f.registry != "" && strings.HasPrefix(anchor, f.registry) })
	return p.files[max(i, 0)].path
}

// groupByPeriod groups files, in order of time. Files with the same time belong
// together, and so do those of one day that hold different parts of the RPKI.
// Undated files belong to every period. For example, arin at 00:10 and ripe at
// 00:30 make one period from 00:10. Another ripe file at 12:00 starts a second
// period, which keeps the arin file. The next day starts with no files.
func groupByPeriod(files []file) []period {
	slices.SortStableFunc(files, func(a, b file) int { return a.time.Compare(b.time) })
	var undated []file
	var periods []period
	for _, f := range files {
		if f.time.IsZero() {
			undated = append(undated, f)
			continue
		}
		n := len(periods)
		if n == 0 || !periods[n-1].start.Truncate(day).Equal(f.time.Truncate(day)) {
			periods = append(periods, period{start: f.time})
		}
		last := &periods[len(periods)-1]
		kept := slices.DeleteFunc(slices.Clone(last.files), func(g file) bool { return f.replaces(g) && g.time.Before(f.time) })
		if len(kept) == len(last.files) || last.start.Equal(f.time) {
			last.files = append(kept, f)
		} else {
			periods = append(periods, period{f.time, append(kept, f)})
		}
	}
	if len(periods) == 0 {
		periods = []period{{}}
	}
	for i := range periods {
		periods[i].files = append(periods[i].files, undated...)
	}
	return periods
}
