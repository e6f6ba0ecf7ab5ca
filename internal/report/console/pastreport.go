package console

import (
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"io"
	"io/fs"
	"mime"
	"net/http"
	"net/netip"
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"

	"github.com/leakscope/leakscope/internal/report/doc"
)

// reportPolicy lets a kept report use a style and follow links, whichever version wrote it, and run no script.
const reportPolicy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox allow-same-origin allow-downloads"

const reportFrame = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>%s · leakscope</title>
<style>%s</style>
</head>
<body>
<main>
<nav aria-label="Report"><p><a href="/reports">← All reports</a> · <a href="/">Overview</a> · <a href="%s">Download</a></p></nav>
%s</main>
<footer>Written by leakscope. Times are UTC.</footer>
</body>
</html>
`

func downloadPath(name string) string { return "/reports/" + url.PathEscape(name) + "?download=1" }

// pastReport shows a kept report as a page. A program that asks for one in another format than HTML gets it as it was sent.
func (c *Console) pastReport(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	file, err := c.openReport(name)
	if err != nil {
		c.errorPage(w, r, err)
		return
	}
	defer func() { _ = file.Close() }()
	w.Header().Set("Content-Security-Policy", reportPolicy)
	w.Header().Add("Vary", "Accept")
	save, mediaType := r.URL.Query().Has("download"), "text/plain; charset=utf-8"
	if path.Ext(name) == ".html" {
		mediaType = "text/html; charset=utf-8"
	}
	if save {
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
	}
	if save || path.Ext(name) != ".html" && !strings.Contains(r.Header.Get("Accept"), "text/html") {
		w.Header().Set("Content-Type", mediaType)
		_, _ = io.Copy(w, file) // The status is sent, so a failure can only cut the answer short.
		return
	}
	body, err := c.reportBody(name, file)
	if err != nil {
		c.errorPage(w, r, err)
		return
	}
	escape := template.HTMLEscapeString
	send(w, http.StatusOK, "text/html; charset=utf-8", fmt.Appendf(nil, reportFrame, escape(name), doc.Stylesheet, escape(downloadPath(name)), body))
}

// reportBody returns the page that was kept with a report. For one that has none, it makes links of the text.
func (c *Console) reportBody(name string, file io.Reader) (string, error) {
	if reporting, ok := c.options.Live.(Reporting); ok {
		body, err := reporting.ReportPage(name)
		if !errors.Is(err, fs.ErrNotExist) {
			return string(body), err
		}
	}
	content, err := io.ReadAll(file)
	if path.Ext(name) != ".html" {
		return withLinks(`<div class="verbatim"><pre>` + template.HTMLEscapeString(string(content)) + "</pre></div>"), err
	}
	_, body, _ := strings.Cut(string(content), "<main>")
	body, _, _ = strings.Cut(body, "</main>")
	return withLinks(cmp.Or(body, string(content))), err
}

// linkable matches what must stay as it is, which is links, pictures and tags, and then prefixes, ASes and incident IDs.
var linkable = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?s)<a[ >].*?</a>|<svg.*?</svg>|<[^>]*>|\b[0-9a-f]+[.:][0-9a-f.:]+/\d{1,3}\b|\bAS[1-9]\d{0,9}\b|\b[0-9a-f]{12}\b`)
})

func withLinks(html string) string {
	return linkable().ReplaceAllStringFunc(html, func(found string) string {
		address := "/incidents/" + found
		switch _, err := netip.ParsePrefix(found); {
		case err == nil:
			address = "/prefix/" + found
		case strings.HasPrefix(found, "AS"):
			address = "/as/" + found[2:]
		case strings.Contains(found, "/"), found[0] == '<':
			return found
		}
		return `<a href="` + address + `">` + found + "</a>"
	})
}
