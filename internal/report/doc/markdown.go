package doc

import (
	"io"
	"strings"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// WriteMarkdown writes the document as CommonMark with GitHub's tables.
func (d *Document) WriteMarkdown(w io.Writer) error {
	head := "# " + tabular.EscapeMarkdown(d.Title)
	if len(d.Scope) > 0 {
		head += "\n\n" + d.Scope.markdown()
	}
	return writeParts(w, head, d.Blocks, markdownBlock)
}

func markdownBlock(block Block) string {
	switch b := block.(type) {
	case Heading:
		if b.Minor {
			return "### " + tabular.EscapeMarkdown(b.Text)
		}
		return "## " + tabular.EscapeMarkdown(b.Text)
	case Lead:
		return Text(b).markdown()
	case Paragraph:
		return Text(b).markdown()
	case Aside:
		return Text(b).markdown()
	case Note:
		return "> **" + tabular.EscapeMarkdown(b.Label) + ":** " + b.Text.markdown()
	case List:
		lines := make([]string, len(b))
		for i, item := range b {
			lines[i] = "- " + item.markdown()
		}
		return strings.Join(lines, "\n")
	case Facts:
		lines := make([]string, len(b))
		for i, fact := range b {
			lines[i] = "- **" + tabular.EscapeMarkdown(fact.Label) + ":** " + fact.text().markdown()
		}
		return strings.Join(lines, "\n")
	case Table:
		return markdownTable(b)
	case Verbatim:
		// An indented block has no fence that its content could close.
		return textBlock(b)
	}
	return ""
}

func markdownTable(t Table) string {
	var header, rule strings.Builder
	for _, column := range t.Columns {
		header.WriteString("| " + tabular.EscapeMarkdown(column.Name) + " ")
		if column.Numeric {
			rule.WriteString("|--:")
		} else {
			rule.WriteString("|---")
		}
	}
	lines := []string{header.String() + "|", rule.String() + "|"}
	for _, row := range t.Rows {
		var line strings.Builder
		for _, cell := range row {
			line.WriteString("| " + cell.markdown() + " ")
		}
		lines = append(lines, line.String()+"|")
	}
	return strings.Join(lines, "\n")
}

// markdownAddress escapes what would end a link, or the cell of a table.
func markdownAddress(address string) string {
	return strings.NewReplacer(" ", "%20", "(", "%28", ")", "%29", "<", "%3C", ">", "%3E", "|", "%7C", `\`, "%5C").Replace(tabular.Printable(address))
}

func (t Text) markdown() string {
	var b strings.Builder
	for _, span := range t {
		switch {
		case span.Text == "":
		case span.isWeb():
			b.WriteString("[" + tabular.EscapeMarkdown(span.Text) + "](" + markdownAddress(span.Href) + ")")
		case span.Style == Code && !strings.ContainsAny(span.Text, "`|"):
			b.WriteString("`" + tabular.Printable(span.Text) + "`")
		case span.Style == Strong:
			b.WriteString("**" + tabular.EscapeMarkdown(span.Text) + "**")
		default:
			b.WriteString(tabular.EscapeMarkdown(span.Text))
		}
	}
	return b.String()
}
