package console

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"html/template"
	"net/http"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
)

const (
	apiRoot = "/api/v1"
	// tableRows bounds the tables that have no pages of their own.
	tableRows = 25
)

// request is an HTTP request with the reader that all its queries go through.
type request struct {
	*http.Request
	reader *study.Reader
}

func (c *Console) newRequest(r *http.Request) *request {
	return &request{r, c.study.NewReader(r.Context())}
}

// view answers a request.
type view func(r *request) (result, error)

// result is what a view found, for programs and for people. Redirect is the
// page to go to in place of whichever of the two is missing.
type result struct {
	data     any
	document func(page.Builder) *doc.Document
	redirect string
}

// refusal is an error whose message is for the visitor.
type refusal struct {
	status  int
	message string
}

func (r refusal) Error() string { return r.message }

// failure is a refusal as JSON.
type failure struct {
	Error string `json:"error"`
}

func badRequest(err error) error { return refusal{http.StatusBadRequest, err.Error()} }

func missing(*request) (result, error) {
	return result{}, refusal{http.StatusNotFound, "there is nothing at this address"}
}

// run gives a view its turn.
func (c *Console) run(v view, r *request) (result, error) {
	select {
	case c.turns <- struct{}{}:
		defer func() { <-c.turns }()
		return v(r)
	case <-r.Context().Done():
		return result{}, r.Context().Err()
	}
}

// explain turns any error into what the visitor is told. The details of an
// internal one may quote the store's address or SQL, and go only to the log.
func (c *Console) explain(r *http.Request, err error) refusal {
	if known, ok := errors.AsType[refusal](err); ok {
		return known
	}
	switch {
	case errors.Is(err, study.ErrNotFound):
		return refusal{http.StatusNotFound, err.Error()}
	case errors.Is(err, store.ErrTooManyRows):
		return refusal{http.StatusServiceUnavailable, "there is too much to show at once; choose a shorter time with from and to"}
	case errors.Is(r.Context().Err(), context.DeadlineExceeded):
		return refusal{http.StatusServiceUnavailable, "this took longer than console.timeout allows; choose a shorter time with from and to"}
	case r.Context().Err() == nil:
		c.options.Log.Error("console request failed", "path", r.URL.EscapedPath(), "error", err)
	}
	return refusal{http.StatusInternalServerError, "the store could not answer; the log says why"}
}

func (c *Console) asJSON(v view) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		res, err := c.run(v, c.newRequest(r))
		if err == nil && res.data == nil {
			http.Redirect(w, r, apiRoot+res.redirect, http.StatusSeeOther)
			return
		}
		var body []byte
		if err == nil {
			body, err = json.Marshal(res.data)
		}
		status := http.StatusOK
		if err != nil {
			refused := c.explain(r, err)
			body, _ = json.Marshal(failure{refused.message}) // Strings always encode.
			status = refused.status
		}
		send(w, status, "application/json", append(body, '\n'))
	}
}

func (c *Console) asPage(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		req := c.newRequest(r)
		res, err := c.run(rt.view, req)
		if err == nil && res.document == nil {
			http.Redirect(w, r, res.redirect, http.StatusSeeOther)
			return
		}
		var names study.Directory
		if err == nil {
			names, err = req.reader.Directory()
		}
		if err != nil {
			c.refuse(w, r, err)
			return
		}
		b := page.Builder{Dataset: c.options.Dataset, Names: names, Rows: tableRows, More: "This page's JSON has the rest."}
		c.render(w, r, http.StatusOK, res.document(b), rt.section)
	}
}

func (c *Console) refuse(w http.ResponseWriter, r *http.Request, err error) {
	refused := c.explain(r, err)
	titles := map[int]string{http.StatusBadRequest: "Not understood", http.StatusNotFound: "Not found"}
	d := &doc.Document{Title: cmp.Or(titles[refused.status], "No answer")}
	d.Add(doc.Lead(doc.Plain(page.Capital(refused.message)+".")), doc.Paragraph(doc.Link("/", "Back to the overview")))
	c.render(w, r, refused.status, d, "")
}

// frame is what the layout needs.
type frame struct {
	Title, Query, Dataset, JSON string
	Sections                    []section
	Body                        template.HTML
}

type section struct {
	Name, Path string
	Current    bool
}

func (c *Console) render(w http.ResponseWriter, r *http.Request, status int, d *doc.Document, current string) {
	f := frame{Title: d.Title, Query: r.URL.Query().Get("q"), Dataset: c.options.Dataset}
	for _, s := range [][2]string{{"Overview", "/"}, {"Incidents", "/incidents"}, {"Routers", "/routers"}, {"Reports", "/reports"}} {
		f.Sections = append(f.Sections, section{s[0], s[1], s[1] == current})
	}
	if status == http.StatusOK {
		f.JSON = strings.TrimSuffix(apiRoot+cmp.Or(strings.TrimSuffix(r.URL.EscapedPath(), "/"), "/overview")+"?"+r.URL.RawQuery, "?")
	}
	var out bytes.Buffer
	var err error
	f.Body, err = d.HTML(doc.Console)
	if err == nil {
		err = c.layout.Execute(&out, f)
	}
	if err != nil {
		http.Error(w, c.explain(r, err).message, http.StatusInternalServerError)
		return
	}
	send(w, status, "text/html; charset=utf-8", out.Bytes())
}

func send(w http.ResponseWriter, status int, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // A visitor who has gone needs no answer.
}
