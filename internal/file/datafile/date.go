package datafile

import (
	"path/filepath"
	"regexp"
	"sort"
	"strings"
	"time"
)

var datePattern = regexp.MustCompile(
	`(?:^|\D)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)(?:[-_.Tt ]?(\d\d)[-_:.]?(\d\d)(?:[-_:.]?(\d\d))?)?(?:\D|$)`)

// Date returns the date in a file's name, else in the three directories
// above it, as in ripencc.tal/2025/07/20/roas.csv.xz, else zero.
func Date(path string) time.Time {
	parts := strings.Split(filepath.ToSlash(path), "/")
	for n := 1; n <= min(len(parts), 4); n++ {
		for _, m := range datePattern.FindAllStringSubmatch(strings.Join(parts[len(parts)-n:], "/"), -1) {
			const layout = "20060102150405"
			digits := strings.Join(m[1:], "") + "000000" // The time of day may be missing.
			if t, err := time.Parse(layout, digits[:len(layout)]); err == nil {
				return t
			}
		}
	}
	return time.Time{}
}

// InForce picks the version of some data that applies at t: the newest that
// starts at or before t or, if all start later, the oldest. It returns its
// index and the start of the next version, which is zero after the last.
// The versions must be in order of their start.
func InForce[V any](versions []V, start func(V) time.Time, t time.Time) (index int, until time.Time) {
	next := sort.Search(len(versions), func(i int) bool { return start(versions[i]).After(t) })
	next = max(next, 1)
	if next < len(versions) {
		until = start(versions[next])
	}
	return next - 1, until
}
