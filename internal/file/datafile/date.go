package datafile

import (
	"path/filepath"
	"regexp"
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
			stamp := (strings.Join(m[1:], "") + "000000")[:14]
			if t, err := time.Parse("20060102150405", stamp); err == nil {
				return t
			}
		}
	}
	return time.Time{}
}
