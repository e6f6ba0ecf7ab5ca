package doc

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"strings"

	"github.com/leakscope/leakscope/internal/text/tabular"
)

// Stylesheet styles what [Document.HTML] returns, in light and dark.
//
//go:embed style.css
var Stylesheet string

//go:embed blocks.html
var blockTemplates string

// Medium says where HTML will be shown.
type Medium bool

// The media. A file has no forms, and no links to paths in the console.
const (
	File    Medium = false
	Console Medium = true
)

// HTML returns the title and blocks of the document, to go inside <main>.
func (d *Document) HTML(medium Medium) (template.HTML, error) {
	t := template.New("blocks")
	blocks := func(blocks []Block) (template.HTML, error) {
		var b strings.Builder
		for _, block := range blocks {
			if err := t.ExecuteTemplate(&b, block.template(), block); err != nil {
				return "", err
			}
		}
		return template.HTML(b.String()), nil
	}
	template.Must(t.Funcs(template.FuncMap{
		"blocks":    blocks,
		"text":      medium.spans,
		"printable": tabular.Printable,
		"verbatim":  func(v Verbatim) string { return strings.Join(v.lines(), "\n") },
		"console":   func() bool { return medium == Console },
	}).Parse(blockTemplates))
	var b strings.Builder
	err := t.ExecuteTemplate(&b, "document", d)
	return template.HTML(b.String()), err
}

// WriteHTML writes the document as one file that loads nothing and runs no script.
func (d *Document) WriteHTML(w io.Writer) error {
	body, err := d.HTML(File)
	if err != nil {
		return err
	}
	sum := sha256.Sum256([]byte(Stylesheet))
	_, err = fmt.Fprintf(w, filePage, base64.StdEncoding.EncodeToString(sum[:]), escapeHTML(d.Title), Stylesheet, body)
	return err
}

const filePage = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'sha256-%s'">
<title>%s · leakscope</title>
<style>%s</style>
</head>
<body>
<main>
%s</main>
<footer>Written by leakscope. Times are UTC.</footer>
</body>
</html>
`

// spans is a function and not a template because a long table has tens of
// thousands of them.
func (m Medium) spans(spans []Span) template.HTML {
	var b strings.Builder
	for _, span := range spans {
		class := escapeHTML(strings.TrimSpace(string(span.Style) + " " + string(span.Tone)))
		if class != "" {
			class = ` class="` + class + `"`
		}
		text := escapeHTML(span.Text)
		switch {
		case span.Picture != "":
			b.WriteString(string(span.Picture))
		case span.isWeb(), strings.HasPrefix(span.Href, "#"), m == Console && strings.HasPrefix(span.Href, "/"):
			fmt.Fprintf(&b, `<a%s href="%s">%s</a>`, class, escapeHTML(span.Href), text)
		case class != "":
			fmt.Fprintf(&b, `<span%s>%s</span>`, class, text)
		default:
			b.WriteString(text)
		}
	}
	return template.HTML(b.String())
}

func escapeHTML(s string) string { return template.HTMLEscapeString(tabular.Printable(s)) }
