package console

import (
	"bytes"
	"cmp"
	"html/template"
	"net/http"
	"net/url"
	"strings"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// layoutData fills layout.html.
type layoutData struct {
	Title, Query, Dataset, JSON string
	Sections                    []section
	Body                        template.HTML
}

type section struct {
	Name, Path string
	Current    bool
}

func (c *Console) render(w http.ResponseWriter, r *http.Request, status int, d *doc.Document, current string) {
	f := layoutData{Title: d.Title, Query: r.URL.Query().Get("q"), Dataset: c.options.Dataset}
	for _, s := range [][2]string{{"Overview", "/"}, {page.MyNetworkTitle, "/network"}, {"Incidents", "/incidents"}, {"Routers", "/routers"}, {"Reports", "/reports"}} {
		f.Sections = append(f.Sections, section{s[0], s[1], s[1] == current})
	}
	if status == http.StatusOK && r.Method != http.MethodPost {
		f.JSON = jsonAddress(r.URL)
	}
	html, err := c.fillLayout(f, d)
	if err != nil {
		http.Error(w, c.toHTTPError(r, err).message, http.StatusInternalServerError)
		return
	}
	send(w, status, "text/html; charset=utf-8", html)
}

// jsonAddress returns the address in the API of a page's data.
func jsonAddress(page *url.URL) string {
	address := apiRoot + cmp.Or(strings.TrimSuffix(page.EscapedPath(), "/"), "/overview")
	if page.RawQuery != "" {
		address += "?" + page.RawQuery
	}
	return address
}

func (c *Console) fillLayout(data layoutData, d *doc.Document) ([]byte, error) {
	body, err := d.HTML(doc.Console)
	if err != nil {
		return nil, err
	}
	data.Body = body
	var out bytes.Buffer
	err = c.layout.Execute(&out, data)
	return out.Bytes(), err
}
