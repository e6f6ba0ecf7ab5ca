package export

import (
	"regexp"
	"slices"
	"strings"
	"time"
)

var registryName = regexp.MustCompile(`(?i)(?:^|[^a-z])(afrinic|apnic|arin|lacnic|ripe)(?:ncc)?(?:[^a-z]|$)`)

// file is an export that has been dated but perhaps not read.
type file struct {
	path    string
	time    time.Time
	hasVRPs bool
	// registry is the one that the path names, or "" for a file that may hold all.
	registry string
}

func newFile(path string, c *collector) file {
	f := file{path: path, time: c.Time, hasVRPs: c.HasVRPs}
	if m := registryName.FindAllStringSubmatch(path, -1); m != nil {
		f.registry = strings.ToLower(m[len(m)-1][1])
	}
	return f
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
		const day = 24 * time.Hour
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
