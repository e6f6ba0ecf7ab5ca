package notify

import (
	"context"
	"path/filepath"

	"github.com/leakscope/leakscope/internal/file/statefile"
)

// directory writes a report under its own file name, and any other message as JSON.
type directory string

func (d directory) Send(_ context.Context, m *Message) error {
	if m.File != nil {
		return statefile.Replace(filepath.Join(string(d), filepath.Base(m.File.Name)), []byte(m.File.Content), 0o644)
	}
	body, err := m.body()
	if err != nil {
		return rejection{err}
	}
	name := m.Time.UTC().Format("20060102T150405Z") + "-" + hashID(m.ID) + ".json"
	return statefile.Replace(filepath.Join(string(d), name), append(body, '\n'), 0o644)
}
