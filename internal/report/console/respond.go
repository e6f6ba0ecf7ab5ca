package console

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/serve/problem"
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
	// withoutStore says that the store is unreachable, so that every query fails at once.
	withoutStore bool
}

func (c *Console) newRequest(w http.ResponseWriter, r *http.Request) *request {
	return &request{Request: r, reader: c.study.NewReader(r.Context()), response: w}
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
	// listsProblems says that the page shows the daemon's problems itself, and needs no banner.
	listsProblems bool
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
	// Problems are the daemon's, if the store is unreachable.
	Problems []problem.Problem `json:"problems,omitempty"`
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
		var losses []store.Loss
		var withoutStore bool
		res, err := c.answer(w, r, v, func(req *request, res result) (err error) {
			withoutStore = req.withoutStore
			switch {
			case withoutStore && res.data == nil:
				return errUnreachable
			case res.data != nil:
				losses, err = req.reader.LossesIfRead()
			}
			return err
		})
		if res.mistake != nil {
			err = *res.mistake
		}
		switch {
		case err != nil:
			c.errorJSON(w, r, err)
		case res.file != nil:
			res.file.send(w)
		case res.stream != nil:
			c.sendStream(w, r, res.stream)
		case res.data == nil:
			http.Redirect(w, r, apiRoot+res.redirect, http.StatusSeeOther)
		default:
			body, err := json.Marshal(res.data)
			if err != nil {
				c.errorJSON(w, r, err)
				return
			}
			body = withMember(body, "losses", losses)
			if !strings.HasSuffix(r.URL.Path, "/openapi.json") {
				body = withMember(body, "problems", c.problems(withoutStore))
			}
			send(w, http.StatusOK, "application/json", append(body, '\n'))
		}
	}
}

// troubles are the members that an answer of the API gains when they are not empty.
type troubles struct {
	Losses   []store.Loss      `json:"losses"`
	Problems []problem.Problem `json:"problems"`
}

// withMember adds a list to the end of a JSON object, unless the list is empty or the object has such a member.
func withMember[T store.Loss | problem.Problem](body []byte, name string, list []T) []byte {
	var members map[string]json.RawMessage
	if len(list) == 0 || json.Unmarshal(body, &members) != nil || len(members) == 0 || members[name] != nil {
		return body
	}
	value, _ := json.Marshal(list) // Strings and times always encode.
	return fmt.Appendf(body[:len(body)-1], ",%q:%s}", name, value)
}

func (c *Console) errorJSON(w http.ResponseWriter, r *http.Request, err error) {
	failed := c.toHTTPError(r, err)
	answer := errorBody{Error: failed.message}
	if failed == errUnreachable {
		answer.Problems = c.problems(true)
	}
	body, _ := json.Marshal(answer) // Strings always encode.
	send(w, failed.status, "application/json", append(body, '\n'))
}

func (c *Console) asPage(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		f := frame{status: http.StatusOK, section: rt.section}
		var d *doc.Document
		res, err := c.answer(w, r, rt.view, func(req *request, res result) (err error) {
			f.withoutStore = req.withoutStore
			if res.document != nil {
				d, err = c.document(req, res)
			}
			return err
		})
		switch {
		case err != nil:
			c.errorPage(w, r, err)
		case res.document == nil:
			http.Redirect(w, r, res.redirect, http.StatusSeeOther)
		case res.mistake != nil:
			f.status = res.mistake.status
			c.render(w, r, f, d)
		default:
			f.live, f.listsProblems = res.live, res.listsProblems
			c.render(w, r, f, d)
		}
	}
}

// document builds a view's page with the names of ASes, and says at its top what the store lacks.
func (c *Console) document(r *request, res result) (*doc.Document, error) {
	b := page.Builder{Dataset: c.options.Dataset, Rows: tableRows, More: "This page's JSON has the rest."}
	if r.withoutStore {
		return res.document(b), nil
	}
	var err error
	b.Names, err = r.reader.Directory()
	if err != nil {
		return nil, err
	}
	onlyMine, err := r.reader.OnlyMine()
	if err != nil {
		return nil, err
	}
	losses, err := r.reader.Losses()
	if err != nil {
		return nil, err
	}
	return page.WithLosses(page.WithOnlyMine(res.document(b), onlyMine), losses), nil
}

func (c *Console) errorPage(w http.ResponseWriter, r *http.Request, err error) {
	failed := c.toHTTPError(r, err)
	titles := map[int]string{http.StatusBadRequest: "Not understood", http.StatusNotFound: "Not found"}
	d := &doc.Document{Title: cmp.Or(titles[failed.status], "No answer")}
	f := frame{status: failed.status, withoutStore: failed == errUnreachable}
	next := doc.Link("/", "Back to the overview")
	if f.withoutStore {
		f.live = true
		if c.options.Live != nil {
			next = doc.Fill("Detection and alerts go on. {} and {} show what the daemon knows.", doc.Link("/", "The overview"), doc.Link("/routers", "Routers"))
		}
	}
	d.Add(doc.Lead(doc.Plain(page.Capital(failed.message)+".")), doc.Paragraph(next))
	c.render(w, r, f, d)
}

func send(w http.ResponseWriter, status int, mediaType string, body []byte) {
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_, _ = w.Write(body) // A visitor who has gone needs no answer.
}
