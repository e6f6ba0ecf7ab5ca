package page

import (
	"fmt"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/text/human"
)

// Paging is the place that the reader has reached in a list.
type Paging struct {
	Offset int
	// Anchor names the list on its page.
	Anchor string
	// Link returns the address of the page on which the list begins at an offset.
	Link func(offset int) string
}

// list returns a builder whose next table shows one page of the named list, if lists have pages.
func (b Builder) list(name string) Builder {
	if b.Pages != nil {
		b.paging = b.Pages(name)
	}
	return b
}

// Pager leads from a page of some rows to the others of a list. It is empty for a list that fits on one page.
func (p Paging) Pager(rows, total int) []doc.Block {
	if p.Offset == 0 && total <= rows {
		return nil
	}
	if p.Offset >= total {
		last := max(0, total-1) / rows * rows
		text := doc.Fill("This page is past the end of the list, which has {}. {}", doc.Plain(human.Count(total, "row")), doc.Link(p.Link(0), "Go to the first page"))
		if last > 0 {
			text = doc.Fill("{} or {}", text, doc.Link(p.Link(last), "the last"))
		}
		return []doc.Block{doc.Paragraph(doc.Fill("{}.", text))}
	}
	end := min(p.Offset+rows, total)
	pager := doc.Pager{Position: fmt.Sprintf("%s to %s of %s", human.Number(p.Offset+1), human.Number(end), human.Number(total))}
	if p.Offset > 0 {
		pager.Previous = p.Link(max(0, p.Offset-rows))
	}
	if end < total {
		pager.Next = p.Link(end)
	}
	return []doc.Block{pager}
}
