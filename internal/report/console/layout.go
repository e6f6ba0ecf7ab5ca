package console

import (
	"bytes"
	"cmp"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// frame is what the layout must know of a page.
type frame struct {
	status int
	// section is the path of the current entry of the navigation.
	section string
	// These are as in [result] and [request].
	live, listsProblems, withoutStore bool
}

// layoutData fills layout.html.
type layoutData struct {
	Title, Query, At, Dataset, JSON, Drawn string
	Sections                               []section
	// Banner and Refresh may be nil.
	Banner  *banner
	Refresh *refresh
	Body    template.HTML
}

type section struct {
	Name, Path string
	Current    bool
}

func (c *Console) render(w http.ResponseWriter, r *http.Request, f frame, d *doc.Document) {
	query := r.URL.Query()
	data := layoutData{Title: d.Title, Query: query.Get("q"), At: (&params{Values: query}).keptTime().at, Dataset: c.options.Dataset, Drawn: page.Timestamp(time.Now())}
	for _, s := range [][2]string{
		{"Overview", "/"}, {page.MyNetworkTitle, "/network"}, {"Incidents", "/incidents"}, {"Routers", "/routers"}, {"Reports", "/reports"}, {"Check", "/check"},
	} {
		data.Sections = append(data.Sections, section{s[0], s[1], s[1] == cmp.Or(f.section, r.URL.Path)})
	}
	if r.Method != http.MethodPost {
		if f.status == http.StatusOK {
			data.JSON = jsonAddress(r.URL)
		}
		if f.live && c.options.Live != nil {
			data.Refresh = refreshOf(r)
		}
	}
	if !f.listsProblems {
		data.Banner = bannerOf(c.problems(f.withoutStore))
	}
	html, err := c.fillLayout(data, d)
	if err != nil {
		http.Error(w, c.toHTTPError(r, err).message, http.StatusInternalServerError)
		return
	}
	send(w, f.status, "text/html; charset=utf-8", html)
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
	// Loading the page again would wipe what is typed. Text from elsewhere is escaped, so only a form has these quotes.
	if data.Refresh != nil && strings.Contains(string(body), ` method="post"`) {
		data.Refresh.PlainSeconds = 0
	}
	var out bytes.Buffer
	err = c.layout.Execute(&out, data)
	return out.Bytes(), err
}
