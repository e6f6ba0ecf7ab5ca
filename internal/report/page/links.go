package page

import (
	"slices"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
)

// WithConsole returns a copy of a document whose links to the console's pages are whole
// addresses, so that they work in a mail or a file. console is the console's URL, or is empty.
func WithConsole(d *doc.Document, console string) *doc.Document {
	if console == "" {
		return d
	}
	base := linkBase(strings.TrimRight(console, "/"))
	return &doc.Document{Title: d.Title, Scope: base.text(d.Scope), Blocks: mapped(d.Blocks, base.block)}
}

type linkBase string

func (base linkBase) text(t doc.Text) doc.Text {
	t = slices.Clone(t)
	for i := range t {
		if strings.HasPrefix(t[i].Href, "/") {
			t[i].Href = string(base) + t[i].Href
		}
	}
	return t
}

func (base linkBase) block(block doc.Block) doc.Block {
	switch b := block.(type) {
	case doc.Lead:
		return doc.Lead(base.text(doc.Text(b)))
	case doc.Paragraph:
		return doc.Paragraph(base.text(doc.Text(b)))
	case doc.Aside:
		return doc.Aside(base.text(doc.Text(b)))
	case doc.Note:
		b.Text = base.text(b.Text)
		return b
	case doc.List:
		return doc.List(mapped(b, base.text))
	case doc.Table:
		b.Rows = mapped(b.Rows, func(row []doc.Text) []doc.Text { return mapped(row, base.text) })
		return b
	case doc.Fold:
		b.Blocks = mapped(b.Blocks, base.block)
		return b
	}
	return block
}

func mapped[From, To any](items []From, change func(From) To) []To {
	changed := make([]To, len(items))
	for i, item := range items {
		changed[i] = change(item)
	}
	return changed
}
