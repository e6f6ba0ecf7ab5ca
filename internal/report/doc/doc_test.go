package doc

import (
	"io"
	"strings"
	"testing"
)

func everyBlock(s string) *Document {
	text := Text{{Text: s}, {Text: s, Style: Code}, {Text: s, Style: Strong, Href: "/as/" + s}}
	return &Document{Title: s, Scope: text, Blocks: []Block{
		Heading{Text: s, Anchor: s}, Lead(text), Paragraph(text), Aside(text), Note{Label: s, Text: text}, List{text},
		Facts{{Label: s, Value: text, Remark: s}}, Table{Columns: []Column{{Name: "a"}}, Rows: [][]Text{{text}}},
		Pair{{Paragraph(text)}, {Verbatim(s)}}, Figure{Caption: s, Legend: []Key{{Label: s}}},
		Form{Action: "/", Fields: []Field{{Name: "a", Label: "A", Value: s}}}, Pager{Next: "/?page=2"},
	}}
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var b strings.Builder
	if err := write(&b); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestTextStaysText(t *testing.T) {
	d := everyBlock("\"><script>|`[x](y)\x1b[31m\u202e")
	console, err := d.HTML(Console)
	if err != nil {
		t.Fatal(err)
	}
	for _, html := range []string{written(t, d.WriteHTML), string(console)} {
		if strings.Contains(html, "<script>") {
			t.Errorf("HTML holds live markup:\n%s", html)
		}
	}
	for _, out := range []string{written(t, d.WriteText), written(t, d.WriteMarkdown)} {
		if strings.ContainsAny(out, "\x1b\u202e") {
			t.Errorf("output holds a control character:\n%q", out)
		}
	}
	for line := range strings.Lines(written(t, d.WriteMarkdown)) {
		if !strings.HasPrefix(line, "    ") && (strings.Contains(line, "<script>") || strings.Contains(line, "[x]")) {
			t.Errorf("Markdown holds live markup: %s", line)
		}
	}
}

func TestAFileLeadsNowhereElse(t *testing.T) {
	html := written(t, everyBlock("x").WriteHTML)
	for _, outside := range []string{"href=", "src=", "<form", "url(", "@import"} {
		if strings.Contains(html, outside) {
			t.Errorf("the file holds %s", outside)
		}
	}
}

func TestColumnsLineUpWithWideCharacters(t *testing.T) {
	table := Table{Columns: []Column{{Name: "Name"}, {Name: "N", Numeric: true}}}
	table.Row(Plain("東京都"), Plain("7"))
	table.Row(Plain("Oslo"), Plain("120"))
	if got, want := textTable(table), "NAME      N\n東京都    7\nOslo    120"; got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
