package doc

import (
	"io"
	"strings"
)

// WriteMarkdown writes the document as CommonMark with GitHub's tables.
func (d *Document) WriteMarkdown(w io.Writer) error {
	head := "# " + escapeMarkdown(d.Title)
	if len(d.Scope) > 0 {
		head += "\n\n" + d.Scope.markdown()
	}
	return writeParts(w, head, d.Blocks, markdownBlock)
}

func markdownBlock(block Block) string {
	switch b := block.(type) {
	case Heading:
		if b.Minor {
			return "### " + escapeMarkdown(b.Text)
		}
		return "## " + escapeMarkdown(b.Text)
	case Lead:
		return Text(b).markdown()
	case Paragraph:
		return Text(b).markdown()
	case Aside:
		return Text(b).markdown()
	case Note:
		return "> **" + escapeMarkdown(b.Label) + ":** " + b.Text.markdown()
	case List:
		lines := make([]string, len(b))
		for i, item := range b {
			lines[i] = "- " + item.markdown()
		}
		return strings.Join(lines, "\n")
	case Facts:
		lines := make([]string, len(b))
		for i, fact := range b {
			lines[i] = "- **" + escapeMarkdown(fact.Label) + ":** " + fact.text().markdown()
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
		header.WriteString("| " + escapeMarkdown(column.Name) + " ")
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

func (t Text) markdown() string {
	var b strings.Builder
	for _, span := range t {
		switch {
		case span.Text == "":
		case span.Style == Code && !strings.ContainsAny(span.Text, "`|"):
			b.WriteString("`" + Printable(span.Text) + "`")
		case span.Style == Strong:
			b.WriteString("**" + escapeMarkdown(span.Text) + "**")
		default:
			b.WriteString(escapeMarkdown(span.Text))
		}
	}
	return b.String()
}

func escapeMarkdown(s string) string {
	var b strings.Builder
	for _, r := range Printable(s) {
		if strings.ContainsRune("\\`*_[]<>|#&~$", r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}
