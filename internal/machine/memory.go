// Package machine finds out how much memory the process may use.
package machine

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// Memory returns the machine's memory in bytes, or the limit of the process's
// control group if that is lower. It is 0 if neither is known.
func Memory() int64 { return lower(physicalMemory(), groupLimit(os.DirFS("/"))) }

// lower returns the lower of two limits, where 0 is none.
func lower(a, b int64) int64 {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}

// groupLimit returns the lowest limit of the process's control group and those above it.
// In a container the group's own directory is often mounted as the topmost.
func groupLimit(root fs.FS) (limit int64) {
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // Only Linux has it.
	for line := range strings.Lines(string(groups)) {
		_, rest, _ := strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(rest, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if controllers == "memory" {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for dir := path.Clean("/" + group); ; dir = path.Dir(dir) {
			text, _ := fs.ReadFile(root, path.Join(mount, dir, file))
			if n, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && n > 0 {
				limit = lower(limit, n)
			}
			if dir == "/" {
				break
			}
		}
	}
	return limit
}
