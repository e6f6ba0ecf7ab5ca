package page

import (
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
)

// WithConsole returns a copy of a document whose links to the console's pages are whole
// addresses, so that they work in a mail or a file. console is the console's URL, or is empty.
func WithConsole(d *doc.Document, console string) *doc.Document {
	if console == "" {
		return d
	}
	relinked := *d
	relinked.Relink(func(href string) string {
		if strings.HasPrefix(href, "/") {
			return strings.TrimRight(console, "/") + href
		}
		return href
	})
	return &relinked
}

func mapped[From, To any](items []From, change func(From) To) []To {
	changed := make([]To, len(items))
	for i, item := range items {
		changed[i] = change(item)
	}
	return changed
}
