package overlay

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// Source is a set of changes to the Go files under a directory. A change that
// does not apply fails the test.
type Source struct {
	t     testing.TB
	dir   string
	files map[string]string
}

// New returns the source under dir, unchanged. All paths are relative to dir.
func New(t testing.TB, dir string) *Source {
	return &Source{t: t, dir: dir, files: map[string]string{}}
}

func (s *Source) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// find returns a file, and the index of the one place where it has anchor.
func (s *Source) find(path, anchor string) (text string, at int) {
	s.t.Helper()
	text, changed := s.files[path]
	if !changed {
		content, err := os.ReadFile(filepath.Join(s.dir, path))
		s.check(err)
		text = string(content)
	}
	if n := strings.Count(text, anchor); n != 1 {
		s.t.Fatalf("%s has %q %d times, not once; bring this test's changes up to date", path, anchor, n)
	}
	return text, strings.Index(text, anchor)
}

// Add adds a file.
func (s *Source) Add(path, text string) { s.files[path] = text }

// Replace replaces text that occurs once in a file.
func (s *Source) Replace(path, old, replacement string) {
	s.t.Helper()
	text, at := s.find(path, old)
	s.files[path] = text[:at] + replacement + text[at+len(old):]
}

// AppendTo adds a line at the end of the function, type or table that begins with head.
func (s *Source) AppendTo(path, head, line string) {
	s.t.Helper()
	text, at := s.find(path, head)
	end := at + strings.Index(text[at:], "\n}\n")
	s.files[path] = text[:end] + "\n" + line + text[end:]
}

// Build compiles a main package, and returns the path of the program.
func (s *Source) Build(pkg string) string {
	s.t.Helper()
	tmp := s.t.TempDir()
	replace := map[string]string{}
	for path, text := range s.files {
		changed := filepath.Join(tmp, strconv.Itoa(len(replace))+".go")
		s.check(os.WriteFile(changed, []byte(text), 0o644))
		replace[path] = changed
	}
	list, err := json.Marshal(struct{ Replace map[string]string }{replace})
	s.check(err)
	listFile, program := filepath.Join(tmp, "overlay.json"), filepath.Join(tmp, "program")
	s.check(os.WriteFile(listFile, list, 0o644))
	build := exec.CommandContext(s.t.Context(), "go", "build", "-buildvcs=false", "-ldflags=-w", "-overlay", listFile, "-o", program, pkg)
	build.Dir = s.dir
	if output, err := build.CombinedOutput(); err != nil {
		s.t.Fatalf("building the changed source: %v\n%s", err, output)
	}
	return program
}
