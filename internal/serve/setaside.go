package serve

import (
	"fmt"
	"path/filepath"

	"github.com/leakscope/leakscope/internal/file/statefile"
	"github.com/leakscope/leakscope/internal/serve/alert"
	"github.com/leakscope/leakscope/internal/serve/problem"
)

// noteSetAside returns a function that reports a damaged file in the status and
// by an alert. effect is a sentence on what the loss of that file means.
func (s *shared) noteSetAside(effect string) func(statefile.Aside) {
	return func(a statefile.Aside) {
		name := filepath.Base(a.Path)
		// The board logs only once the daemon runs, and its start may yet fail.
		s.Log.Error("set a damaged file aside", "file", a.Path, "error", a.Cause, "kept_as", a.KeptAs)
		s.problems.Note(problem.Kind(alert.StateSetAside), problem.Problem{
			Name:    a.KeptAs,
			Subject: name + " was damaged, and is set aside",
			Text:    fmt.Sprintf("%s was damaged (%v), and is set aside. %s", name, a.Cause, effect),
		})
	}
}
