package machine

import (
	"testing"
	"testing/fstest"
)

func TestGroupLimit(t *testing.T) {
	for name, c := range map[string]struct {
		groups string
		files  map[string]string
		want   int64
	}{
		"none":        {"0::/a\n", map[string]string{"a/memory.max": "max\n"}, 0},
		"of a parent": {"0::/a/b\n", map[string]string{"a/b/memory.max": "900\n", "a/memory.max": "700\n", "c/memory.max": "1\n"}, 700},
		"container":   {"0::/../host\n", map[string]string{"memory.max": "500\n"}, 500},
		"version 1":   {"3:cpu:/c\n4:memory:/a\n0::/\n", map[string]string{"memory/a/memory.limit_in_bytes": "300\n", "c/memory.max": "1\n"}, 300},
		"garbled":     {"what\n\n", map[string]string{"memory.max": "-5"}, 0},
	} {
		root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.groups)}}
		for file, text := range c.files {
			root["sys/fs/cgroup/"+file] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := groupLimit(root); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
}
