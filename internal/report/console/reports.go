package console

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"path"
	"slices"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
)

// reportPolicy lets a kept report use its own style, whichever version wrote
// it, and nothing else.
const reportPolicy = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'; sandbox"

func (c *Console) reports(r *request) (result, error) {
	p := paramsOf(r)
	pg := p.paging()
	if p.err != nil {
		return result{}, p.err
	}
	var all []PastReport
	if c.options.Live != nil {
		var err error
		all, err = c.options.Live.Reports()
		if err != nil {
			return result{}, err
		}
	}
	list := paginate(p, pg, all)
	return result{data: list, document: func(page.Builder) *doc.Document { return c.reportsPage(list) }}, nil
}

func (c *Console) reportsPage(list paged[PastReport]) *doc.Document {
	d := &doc.Document{Title: "Scheduled reports"}
	if list.Total == 0 {
		why := doc.Fill("Reports are scheduled by {}, whose console lists them.", doc.Styled(doc.Code, "leakscope serve"))
		if c.options.Live != nil {
			why = doc.Fill("None has been written yet. Schedules go under {} in the configuration.", doc.Styled(doc.Code, "serve.reports"))
		}
		d.Add(doc.Paragraph(doc.Fill("{} To write one by hand:", why)), doc.Verbatim("leakscope report hijacks --from 24h --output hijacks.html"))
		return d
	}
	t := doc.NewTable("Report~", "From", "To")
	for _, past := range list.Items {
		t.Row(doc.Link("/reports/"+url.PathEscape(past.Name), cmp.Or(past.Subject, past.Name)),
			doc.Plain(page.Timestamp(past.From)), doc.Plain(page.Timestamp(past.To)))
	}
	d.Add(t)
	d.Add(list.pager()...)
	return d
}

// reportWithText is a past report with its text.
type reportWithText struct {
	PastReport
	Body string `json:"body"`
}

func (c *Console) reportWithBody(r *request) (result, error) {
	kept := reportWithText{PastReport: PastReport{Name: r.PathValue("name")}}
	content, err := c.openReport(kept.Name)
	if err != nil {
		return result{}, err
	}
	defer func() { _ = content.Close() }()
	body, errRead := io.ReadAll(content)
	all, errList := c.options.Live.Reports()
	if i := slices.IndexFunc(all, func(past PastReport) bool { return past.Name == kept.Name }); i >= 0 {
		kept.PastReport = all[i]
	}
	kept.Body = string(body)
	return result{data: kept}, cmp.Or(errRead, errList)
}

func (c *Console) openReport(name string) (io.ReadCloser, error) {
	noSuchReport := httpError{http.StatusNotFound, "no such report is kept"}
	if c.options.Live == nil || !fs.ValidPath(name) || name != path.Base(name) {
		return nil, noSuchReport
	}
	content, err := c.options.Live.OpenReport(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, noSuchReport
	}
	return content, err
}

func (c *Console) pastReport(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("name")
	content, err := c.openReport(name)
	if err != nil {
		c.errorPage(w, r, err)
		return
	}
	defer func() { _ = content.Close() }()
	mediaType := "text/plain; charset=utf-8"
	if path.Ext(name) == ".html" {
		mediaType = "text/html; charset=utf-8"
	}
	w.Header().Set("Content-Type", mediaType)
	w.Header().Set("Content-Security-Policy", reportPolicy)
	_, _ = io.Copy(w, content) // The status is sent, so a failure can only cut the answer short.
}
