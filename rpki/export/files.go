package export

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/leakscope/leakscope/internal/file/datafile"
)

// rpki-client calls its outputs plain "json" and "csv".
var exportName = regexp.MustCompile(`(?i)(^|\.)(json|jsonext|csv|csvext|tsv)(\.(gz|bz2|xz|zst))?$`)

// ListFiles returns the paths that are files, and the exports below those that
// are directories: the files that are not hidden and are named *.json or *.csv,
// compressed or not. A directory that has none is an error.
func ListFiles(paths []string, opts Options) ([]string, error) {
	var files []string
	for _, path := range paths {
		found, isDir, err := datafile.List(path)
		if err != nil {
			return nil, err
		}
		if isDir {
			found, err = exportsAmong(found, path, opts)
			if err != nil {
				return nil, err
			}
		}
		files = append(files, found...)
	}
	slices.Sort(files)
	return slices.Compact(files), nil
}

func exportsAmong(all []string, dir string, opts Options) ([]string, error) {
	var files, others []string
	for _, path := range all {
		if exportName.MatchString(filepath.Base(path)) {
			files = append(files, path)
		} else {
			others = append(others, path)
		}
	}
	switch {
	case len(files) == 0:
		return nil, fmt.Errorf("%s: holds no RPKI export named *.json or *.csv, compressed or not; name the files themselves", dir)
	case len(others) > 0:
		opts.warnf("%s: skipped files not named *.json or *.csv (%d in all, such as %s)", dir, len(others), others[0])
	}
	return files, nil
}
