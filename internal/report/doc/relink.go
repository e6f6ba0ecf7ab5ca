package doc

import "slices"

// Relink passes the address of every link in the document's text through change.
func (d *Document) Relink(change func(href string) string) {
	d.Scope, d.Blocks = d.Scope.relinked(change), relinked(d.Blocks, change)
}

func (t Text) relinked(change func(string) string) Text {
	t = slices.Clone(t)
	for i := range t {
		if t[i].Href != "" {
			t[i].Href = change(t[i].Href)
		}
	}
	return t
}

func mapped[S ~[]T, T any](items S, change func(T) T) S {
	items = slices.Clone(items)
	for i := range items {
		items[i] = change(items[i])
	}
	return items
}

func relinked(blocks []Block, change func(string) string) []Block {
	text := func(t Text) Text { return t.relinked(change) }
	return mapped(blocks, func(block Block) Block {
		switch b := block.(type) {
		case Lead:
			return Lead(text(Text(b)))
		case Paragraph:
			return Paragraph(text(Text(b)))
		case Aside:
			return Aside(text(Text(b)))
		case Note:
			b.Text = text(b.Text)
			return b
		case List:
			return mapped(b, text)
		case Facts:
			return mapped(b, func(f Fact) Fact { return Fact{f.Label, text(f.Value), f.Remark} })
		case Table:
			b.Rows = mapped(b.Rows, func(row []Text) []Text { return mapped(row, text) })
			return b
		case Pair:
			return Pair{relinked(b[0], change), relinked(b[1], change)}
		case Fold:
			b.Summary, b.Blocks = text(b.Summary), relinked(b.Blocks, change)
			return b
		}
		return block
	})
}
