package datafile

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// companion matches what lies beside data: notes, checksums and unfinished downloads.
var companion = regexp.MustCompile(`(?i)^readme|\.(part|tmp|md5|sha256)$`)

// List returns path if that is a file. For a directory it returns the files
// below it in lexical order, less those that are hidden, notes, checksums or
// unfinished downloads.
func List(path string) (files []string, isDir bool, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, false, err
	}
	if !info.IsDir() {
		return []string{filepath.Clean(path)}, false, nil
	}
	// The separator makes the walk enter a directory that is a symbolic link.
	root := path + string(filepath.Separator)
	err = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == root {
			return err
		}
		switch hidden := strings.HasPrefix(entry.Name(), "."); {
		case hidden && entry.IsDir():
			return filepath.SkipDir
		case !hidden && !entry.IsDir() && !companion.MatchString(entry.Name()):
			files = append(files, path)
		}
		return nil
	})
	return files, true, err
}
