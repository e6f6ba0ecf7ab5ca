package ingest

import (
	"fmt"

	"github.com/leakscope/leakscope/internal/file/datafile"
)

// Stdin is the path that means standard input.
const Stdin = "-"

// Expand replaces each directory among paths by the files under it, in order of
// name. It follows symbolic links and lists each file once. A missing path or a
// directory without files is an error.
//
// Inside a directory it skips hidden files, unfinished downloads (such as
// *.part), backups (such as *~), README files, checksums (such as *.md5) and
// pipes. A dangling link is listed, for [Probe] to report. A file that is named
// in paths is always listed.
func Expand(paths []string) ([]string, error) {
	var files []string
	for _, path := range paths {
		if path == Stdin {
			files = append(files, path)
			continue
		}
		found, isDir, err := datafile.List(path)
		switch {
		case err != nil:
			return nil, err
		case !isDir:
			files = append(files, path) // as the user spelled it
		case len(found) == 0:
			return nil, fmt.Errorf("%s: the directory holds no files", path)
		default:
			files = append(files, found...)
		}
	}
	return datafile.Distinct(files), nil
}
