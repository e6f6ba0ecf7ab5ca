package irr

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

const (
	// minCached is the size of the binary form from which parsing takes long enough to notice.
	minCached = 256 << 10
	// maxCached bounds the directory, in bytes. It holds a month of global dumps.
	maxCached = 2 << 30
	cacheExt  = ".irr"
)

// cachePath names the parsed form of some files by their paths, sizes and times
// of change, since reading them would take seconds. It is "" if they cannot be cached.
func cachePath(dir string, start time.Time, files []file) string {
	if dir == "" {
		return ""
	}
	sum := sha256.New()
	fmt.Fprintln(sum, binaryVersion, start.Unix())
	for _, f := range files {
		info, errStat := os.Stat(f.path)
		path, errAbs := filepath.Abs(f.path)
		if errStat != nil || errAbs != nil || !info.Mode().IsRegular() {
			return ""
		}
		fmt.Fprintln(sum, path, f.date.Unix(), info.Size(), info.ModTime().UnixNano())
	}
	return filepath.Join(dir, fmt.Sprintf("%x%s", sum.Sum(nil)[:16], cacheExt))
}

// readCache returns nil if the copy is missing or damaged.
func readCache(path string) *Objects {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil
	}
	_ = os.Chtimes(path, time.Time{}, time.Now()) // This only keeps it from being dropped first.
	objects, _ := Unmarshal(data)
	return objects
}

// writeCache also drops the copies that have gone unused for longest.
func writeCache(path string, objects *Objects) error {
	if path == "" || len(objects.encoded) < minCached {
		return nil
	}
	if err := statefile.Replace(path, objects.encoded, 0o644); err != nil {
		return err
	}
	dir := filepath.Dir(path)
	entries, err := os.ReadDir(dir)
	var copies []os.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && strings.HasSuffix(entry.Name(), cacheExt) {
			copies = append(copies, info)
		}
	}
	slices.SortFunc(copies, func(a, b os.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	var size int64
	for _, info := range copies {
		size += info.Size()
		if size > maxCached {
			_ = os.Remove(filepath.Join(dir, info.Name())) // Another process may have been quicker.
		}
	}
	return err
}
