package console

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"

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
	// response is there to set limits on reading the body. A view does not write to it.
	response http.ResponseWriter
}

func (c *Console) newRequest(w http.ResponseWriter, r *http.Request) *request {
	return &request{r, c.study.NewReader(r.Context()), w}
}

// view answers a request.
type view func(r *request) (result, error)

// result is a view's answer: data for the API and a document for the page. If
// the one that was asked for is nil, the visitor is sent to redirect.
type result struct {
	data     any
	document func(page.Builder) *doc.Document
	redirect string
	// mistake is what the API answers with in place of data. The page has its status, and shows it in the document.
	mistake *httpError
	// file is what the API answers with if it is not JSON.
	file *download
	// stream is such a file that may be too large to hold, or to make within console.timeout.
	stream *stream
	// live says that the page shows how things stand now. Under a daemon it then
	// refreshes itself, unless the request's to or at is in the past.
	live bool
}

// httpError is an error whose message is for the visitor.
type httpError struct {
	status  int
	message string
}

func (e httpError) Error() string { return e.message }

// errorBody is an httpError as JSON.
type errorBody struct {
	Error string `json:"error"`
}

func badRequest(err error) error { return httpError{http.StatusBadRequest, err.Error()} }

func notFound(*request) (result, error) {
	return result{}, httpError{http.StatusNotFound, "there is nothing at this address"}
}

// run runs a view as soon as fewer than maxRequests are running.
func (c *Console) run(v view, r *request) (result, error) {
	if isWhatIf(r) {
		return inSlot(c.whatIfSlots, r, func(r *request) (result, error) { return inSlot(c.slots, r, v) })
	}
	return inSlot(c.slots, r, v)
}

func inSlot(slots chan struct{}, r *request, v view) (result, error) {
	select {
	case slots <- struct{}{}:
		defer func() { <-slots }()
		return v(r)
	case <-r.Context().Done():
		return result{}, r.Context().Err()
	}
}

// toHTTPError turns any error into what the visitor is told. The details of an
// internal one may quote the store's address or SQL, and go only to the log.
func (c *Console) toHTTPError(r *http.Request, err error) httpError {
	if known, ok := errors.AsType[httpError](err); ok {
		return known
	}
	switch {
	case errors.Is(err, study.ErrNotFound):
		return httpError{http.StatusNotFound, err.Error()}
	case errors.Is(err, store.ErrTooManyRows):
		return httpError{http.StatusServiceUnavailable, "there is too much to show at once; choose a shorter time with from and to"}
	case errors.Is(r.Context().Err(), context.DeadlineExceeded):
		return httpError{http.StatusServiceUnavailable, "this took longer than console.timeout allows; choose a shorter time with from and to"}
	case r.Context().Err() == nil:
		c.options.Log.Error("console request failed", "path", r.URL.EscapedPath(), "error", err)
	}
	return httpError{http.StatusInternalServerError, "the store could not answer; the log says why"}
}

func (c *Console) asJSON(v view) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		req := c.newRequest(w, r)
		res, err := c.run(v, req)
		if res.mistake != nil {
			err = *res.mistake
		}
		if err != nil {
			c.errorJSON(w, r, err)
			return
		}
		if res.file != nil {
			res.file.send(w)
			return
		}
		if res.stream != nil {
			c.sendStream(w, r, res.stream)
			return
		}
		if res.data == nil {
			http.Redirect(w, r, apiRoot+res.redirect, http.StatusSeeOther)
			return
		}
		losses, err := req.reader.LossesIfRead()
		if err != nil {
			c.errorJSON(w, r, err)
			return
		}
		body, err := marshalWithLosses(res.data, losses)
		if err != nil {
			c.errorJSON(w, r, err)
			return
		}
		send(w, http.StatusOK, "application/json", append(body, '\n'))
	}
}

// marshalWithLosses gives an object the member losses, if there are any and it lacks it.
func marshalWithLosses(data any, losses []store.Loss) ([]byte, error) {
	body, err := json.Marshal(data)
	var members map[string]json.RawMessage
	if err != nil || len(losses) == 0 || json.Unmarshal(body, &members) != nil {
		return body, err
	}
	members["losses"], _ = json.Marshal(losses) // Strings and times always encode.
	return json.Marshal(members)
}

func (c *Console) errorJSON(w http.ResponseWriter, r *http.Request, err error) {
	failed := c.toHTTPError(r, err)
	body, _ := json.Marshal(errorBody{failed.message}) // Strings always encode.
	send(w, failed.status, "application/json", append(body, '\n'))
}

func (c *Console) asPage(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		req := c.newRequest(w, r)
		res, err := c.run(rt.view, req)
		if err != nil {
			c.errorPage(w, r, err)
			return
		}
		if res.document == nil {
			http.Redirect(w, r, res.redirect, http.StatusSeeOther)
			return
		}
		names, err := req.reader.Directory()
		if err != nil {
			c.errorPage(w, r, err)
			return
		}
		onlyMine, err := req.reader.OnlyMine()
		if err != nil {
			c.errorPage(w, r, err)
			return
		}
		losses, err := req.reader.Losses()
		if err != nil {
			c.errorPage(w, r, err)
			return
		}
		b := page.Builder{Dataset: c.options.Dataset, Names: names, Rows: tableRows, More: "This page's JSON has the rest."}
		status := http.StatusOK
		if res.mistake != nil {
			status = res.mistake.status
		}
		c.render(w, r, status, page.WithLosses(page.WithOnlyMine(res.document(b), onlyMine), losses), rt.section)
	}
}

func (c *Console) errorPage(w http.ResponseWriter, r *http.Request, err error) {
	failed := c.toHTTPError(r, err)
	titles := map[int]string{http.StatusBadRequest: "Not understood", http.StatusNotFound: "Not found"}
	d := &doc.Document{Title: cmp.Or(titles[failed.status], "No answer")}
	d.Add(doc.Lead(doc.Plain(page.Capital(failed.message)+".")), doc.Paragraph(doc.Link("/", "Back to the overview")))
	c.render(w, r, failed.status, d, "")
}

func send(w http.ResponseWriter, status int, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // A visitor who has gone needs no answer.
}
