package datafile

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// The names that are skipped inside a directory, in any letter case.
var (
	// temporary matches hidden names and unfinished downloads. It applies to
	// directories too: Safari downloads into one named *.download.
	temporary = regexp.MustCompile(`(?i)^\.|\.(part|partial|tmp|download|crdownload|aria2)$|~$`)
	// backup matches what editors leave beside a file. A directory with such a
	// name was made by the user, and is read.
	backup = regexp.MustCompile(`(?i)\.(bak|orig|swp)$|^#.*#$`)
	// companion matches the notes and checksums that are published beside data.
	companion = regexp.MustCompile(`(?i)^readme|\.(md5|sha1|sha256|sha512)$|^(md5|sha1|sha256|sha512)sums$`)
)

// List returns the files that a path given by the user stands for.
//
// Anything but a directory stands for itself, whatever its name or type. A
// directory stands for the files below it, in order of name:
//
//   - Hidden files, unfinished downloads, backups, notes and checksums are skipped.
//   - Pipes, sockets and devices are skipped, since opening one may block for ever.
//   - A symbolic link to a directory is followed. Each directory is listed once,
//     under its own name if that is below path too, so a loop of links ends.
//   - A symbolic link to a file is listed under the link's name, which may give
//     the data a date. [Distinct] removes the files that are then listed twice.
//   - A dangling link is listed as a file. It is then an error only if the file is
//     needed, and data on an unmounted disk is not left out in silence.
func List(path string) (files []string, isDir bool, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, false, err
	}
	if !info.IsDir() {
		return []string{filepath.Clean(path)}, false, nil
	}
	files, _, err = listTree(path)
	return files, true, err
}

// Skipped returns what [List] leaves out below path, other than notes and checksums.
func Skipped(path string) []string {
	_, skipped, _ := listTree(path) // List reports the error.
	return skipped
}

// ListTop is [List] for a directory whose subdirectories are to be ignored.
func ListTop(dir string) ([]string, error) {
	c, err := readDir(dir)
	return c.files, err
}

// Distinct removes each path that leads to the same file as an earlier one. It
// is for files whose names mean nothing, such as those of routes.
func Distinct(paths []string) []string {
	var distinct []string
	seen := make(map[string]bool)
	for _, path := range paths {
		if resolved := resolve(path); !seen[resolved] {
			seen[resolved] = true
			distinct = append(distinct, path)
		}
	}
	return distinct
}

func listTree(root string) (files, skipped []string, err error) {
	listed := make(map[string]bool)
	for queue := []string{root}; len(queue) > 0; {
		dir := queue[0]
		queue = queue[1:]
		resolved := resolve(dir)
		if listed[resolved] {
			continue
		}
		listed[resolved] = true
		c, err := readDir(dir)
		if err != nil {
			return nil, nil, err
		}
		files, skipped = append(files, c.files...), append(skipped, c.skipped...)
		// Links go last. With current -> snapshots/20240101, the files are then
		// listed under the name that has their date.
		queue = slices.Concat(c.dirs, queue, c.linkedDirs)
	}
	slices.SortFunc(files, comparePaths)
	return files, skipped, nil
}

// contents are the paths in one directory.
type contents struct{ files, dirs, linkedDirs, skipped []string }

func readDir(dir string) (contents, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return contents{}, err
	}
	var c contents
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		switch target := targetType(path, entry); {
		case temporary.MatchString(entry.Name()):
			c.skipped = append(c.skipped, path)
		case entry.IsDir():
			c.dirs = append(c.dirs, path)
		case target.IsDir():
			c.linkedDirs = append(c.linkedDirs, path)
		case !target.IsRegular() || backup.MatchString(entry.Name()):
			c.skipped = append(c.skipped, path)
		case !companion.MatchString(entry.Name()):
			c.files = append(c.files, path)
		}
	}
	return c, nil
}

// targetType returns the type of an entry or, for a symbolic link, of what it
// points to. A dangling link counts as a regular file.
func targetType(path string, entry fs.DirEntry) fs.FileMode {
	if entry.Type()&fs.ModeSymlink == 0 {
		return entry.Type()
	}
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Mode().Type()
}

// resolve returns the absolute path without links. Where a link leads to no
// path, as a shell's /dev/fd/63 does, it returns that of the link.
func resolve(path string) string {
	if path == "-" {
		return path // Standard input is not the file ./-.
	}
	if abs, err := filepath.Abs(path); err == nil {
		path = abs
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}

// comparePaths orders paths one element at a time, so a/z comes before a.txt.
func comparePaths(a, b string) int {
	const separator = string(filepath.Separator)
	return slices.Compare(strings.Split(a, separator), strings.Split(b, separator))
}
