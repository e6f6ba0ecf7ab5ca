package ingest

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Stdin is the path that means standard input.
const Stdin = "-"

// partialSuffixes are what download tools and editors give unfinished files.
var partialSuffixes = [...]string{".part", ".partial", ".tmp", ".crdownload", ".download", ".aria2", "~"}

// Expand replaces each directory among paths by the files under it, in order of
// name, without hidden and partly downloaded ones. It follows symbolic links
// and lists each file once. A missing path or a directory without files is an
// error.
func Expand(paths []string) ([]string, error) {
	l := lister{seen: make(map[string]bool)}
	for _, path := range paths {
		if path == Stdin {
			l.add(path, path)
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		visits := l.visits
		if err := l.visit(path, info); err != nil {
			return nil, err
		}
		if l.visits == visits {
			return nil, fmt.Errorf("%s: the directory holds no files", path)
		}
	}
	return l.files, nil
}

type lister struct {
	files []string
	seen  map[string]bool // by real path, which also ends loops of links
	// visits counts files, and directories that were listed before.
	visits int
}

func (l *lister) add(path, real string) {
	l.visits++
	if !l.seen[real] {
		l.seen[real], l.files = true, append(l.files, path)
	}
}

func (l *lister) visit(path string, info os.FileInfo) error {
	real := realPath(path)
	switch {
	case !info.IsDir():
		l.add(path, real)
		return nil
	case l.seen[real]:
		l.visits++
		return nil
	}
	l.seen[real] = true
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if ignored(entry.Name()) {
			continue
		}
		child := filepath.Join(path, entry.Name())
		info, err = os.Stat(child)
		if err != nil {
			return err
		}
		// Opening a pipe that nobody named could block for ever.
		if info.IsDir() || info.Mode().IsRegular() {
			if err := l.visit(child, info); err != nil {
				return err
			}
		}
	}
	return nil
}

func ignored(name string) bool {
	return strings.HasPrefix(name, ".") || slices.ContainsFunc(partialSuffixes[:], func(suffix string) bool {
		return strings.HasSuffix(name, suffix)
	})
}

// realPath resolves as much of path as it can; a shell's /dev/fd/63 is a link to nowhere.
func realPath(path string) string {
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		return real
	}
	return path
}
