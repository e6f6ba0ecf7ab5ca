package doc

import (
	"io"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// lineWidth is where running text wraps. It does not follow the terminal, so
// that a report reads the same in a pipe, a mail and a window.
const lineWidth = 100

const mailWidth = 72

// width measures text the same way whatever the locale.
func width(s string) int { return (&runewidth.Condition{}).StringWidth(s) }

// WriteText writes the document as plain text.
func (d *Document) WriteText(w io.Writer) error {
	head := tabular.Printable(d.Title)
	if len(d.Scope) > 0 {
		head += "\n" + wrap(d.Scope.String(), "", "")
	}
	return writeParts(w, head, d.Blocks, textBlock)
}

// writeParts writes head and the blocks that render shows, a blank line apart.
func writeParts(w io.Writer, head string, blocks []Block, render func(Block) string) error {
	_, err := io.WriteString(w, strings.Join(appendParts([]string{head}, blocks, render), "\n\n")+"\n")
	return err
}

func appendParts(parts []string, blocks []Block, render func(Block) string) []string {
	for _, block := range blocks {
		switch b := block.(type) {
		case Pair:
			parts = appendParts(appendParts(parts, b[0], render), b[1], render)
		case Fold:
			parts = appendParts(append(parts, render(Paragraph(b.Summary))), b.Blocks, render)
		default:
			if part := render(block); part != "" {
				parts = append(parts, part)
			}
		}
	}
	return parts
}

func textBlock(block Block) string {
	switch b := block.(type) {
	case Heading:
		text := tabular.Printable(b.Text)
		if b.Minor {
			return text + ":"
		}
		return text + "\n" + strings.Repeat("-", width(text))
	case Lead:
		return wrap(Text(b).String(), "", "")
	case Paragraph:
		return wrap(Text(b).String(), "", "")
	case Aside:
		return wrap(Text(b).String(), "", "")
	case Note:
		return wrap(tabular.Printable(b.Label)+": "+b.Text.String(), "", "")
	case List:
		lines := make([]string, len(b))
		for i, item := range b {
			lines[i] = wrap(item.String(), "  - ", "    ")
		}
		return strings.Join(lines, "\n")
	case Facts:
		rows := make([][]string, len(b))
		for i, fact := range b {
			rows[i] = []string{tabular.Printable(fact.Label), fact.text().String()}
		}
		return align(rows, make([]Column, 2))
	case Table:
		return textTable(b)
	case Verbatim:
		lines := b.lines()
		for i, line := range lines {
			lines[i] = strings.TrimRight("    "+line, " ")
		}
		return strings.Join(lines, "\n")
	}
	return ""
}

func (f Fact) text() Text {
	if f.Remark == "" {
		return f.Value
	}
	return Fill("{} ({})", f.Value, Plain(f.Remark))
}

func textTable(t Table) string {
	rows := make([][]string, 1, len(t.Rows)+1)
	for _, column := range t.Columns {
		rows[0] = append(rows[0], strings.ToUpper(column.Name))
	}
	for _, row := range t.Rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cell.String()
		}
		rows = append(rows, cells)
	}
	return align(rows, t.Columns)
}

func align(rows [][]string, columns []Column) string {
	widths := make([]int, len(columns))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], width(cell))
		}
	}
	lines := make([]string, len(rows))
	for r, row := range rows {
		for i, cell := range row {
			padding := strings.Repeat(" ", widths[i]-width(cell))
			if columns[i].Numeric {
				row[i] = padding + cell
			} else {
				row[i] = cell + padding
			}
		}
		lines[r] = strings.TrimRight(strings.Join(row, "  "), " ")
	}
	return strings.Join(lines, "\n")
}

// Wrap breaks a paragraph into lines that suit a mail.
func Wrap(s string) string { return wrapAt(mailWidth, s, "", "") }

func wrap(s, first, rest string) string { return wrapAt(lineWidth, s, first, rest) }

// wrapAt breaks s between words. The first line opens with first, the others with rest.
func wrapAt(limit int, s, first, rest string) string {
	var b strings.Builder
	b.WriteString(first)
	used := len(first)
	for i, word := range strings.Fields(s) {
		switch {
		case i == 0:
		case used+1+width(word) > limit:
			b.WriteString("\n" + rest)
			used = len(rest)
		default:
			b.WriteByte(' ')
			used++
		}
		b.WriteString(word)
		used += width(word)
	}
	return b.String()
}
