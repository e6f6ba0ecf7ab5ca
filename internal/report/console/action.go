package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/leakscope/leakscope/internal/report/doc"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/triage"
)

// maxAction bounds the body of a request that changes something. The longest note fits, however it is encoded.
const maxAction = 64 << 10

const howToTriage = "start it with --triage or set console.triage: true; off loopback it needs console.token too"

// action is what a visitor has posted, as a form or as a JSON object.
type action struct {
	url.Values
	// mistake is nil unless the action was refused.
	mistake *triage.Mistake
}

// readAction refuses a name that is not among known, since a misspelt one would be dropped in silence.
func (c *Console) readAction(r *request, known []string) (*action, error) {
	if !c.options.Config.Triage {
		return nil, httpError{http.StatusForbidden, "this console is read-only; to change states here, " + howToTriage}
	}
	// The time in the queue does not count against the sender.
	_ = http.NewResponseController(r.response).SetReadDeadline(time.Now().Add(readTimeout))
	body, err := io.ReadAll(io.LimitReader(r.Body, maxAction+1))
	if len(body) > maxAction {
		return nil, httpError{http.StatusRequestEntityTooLarge, fmt.Sprintf("the request is longer than the limit of %d KiB", maxAction>>10)}
	}
	var values url.Values
	if err == nil {
		values, err = parseAction(body, known)
	}
	if err != nil {
		return nil, badRequest(err)
	}
	return &action{Values: values}, nil
}

// parseAction goes by the content, since curl calls any body a form.
func parseAction(body []byte, known []string) (url.Values, error) {
	values, err := url.ParseQuery(string(body))
	if bytes.HasPrefix(bytes.TrimSpace(body), []byte("{")) {
		values, err = parseObject(body)
	}
	if err != nil {
		return nil, fmt.Errorf("the request is neither a form nor a JSON object of plain values: %w", err)
	}
	for name := range values {
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("%.40q is not a field; use %s", name, strings.Join(known, ", "))
		}
	}
	return values, nil
}

func parseObject(body []byte) (url.Values, error) {
	var members map[string]json.RawMessage
	if err := json.Unmarshal(body, &members); err != nil {
		return nil, err
	}
	values := url.Values{}
	for name, raw := range members {
		var text string
		switch {
		case raw[0] == '{', raw[0] == '[':
			return nil, fmt.Errorf("%.40q is a list or an object", name)
		case json.Unmarshal(raw, &text) != nil: // A number, true or false.
			text = string(raw)
		}
		values.Set(name, text)
	}
	return values, nil
}

// read passes the value of a field to parse, if it has one. It remembers the first mistake.
func (a *action) read(name string, parse func(string) error) {
	text := strings.TrimSpace(a.Get(name))
	if text == "" || a.mistake != nil {
		return
	}
	if err := parse(text); err != nil {
		a.mistake = &triage.Mistake{Field: name, Text: err.Error()}
	}
}

// by says who acts: the name in the form, or that of the browser's login, or else where the request came from.
func (a *action) by(r *request) string {
	login, _, _ := r.BasicAuth()
	host, _, _ := net.SplitHostPort(r.RemoteAddr)
	return cmp.Or(strings.TrimSpace(a.Get("by")), strings.TrimSpace(login), "console at "+host)
}

// do runs change unless a field is wrong. It keeps a mistake of the visitor's, and returns any other error.
func (a *action) do(change func() error) error {
	if a.mistake != nil {
		return nil
	}
	err := change()
	if mistake, ok := errors.AsType[*triage.Mistake](err); ok {
		a.mistake, err = mistake, nil
	}
	return err
}

// refusal is the status and the message of a refused action, or nil.
func (a *action) refusal() *httpError {
	if a.mistake == nil {
		return nil
	}
	return &httpError{http.StatusBadRequest, a.mistake.Text}
}

// refill gives a form the values that were sent, and shows the mistake at its box.
func (a *action) refill(form doc.Actions) doc.Actions {
	if a.mistake == nil {
		return form
	}
	form.Mistake = page.Capital(a.mistake.Text) + "."
	for i := range form.Fields {
		field := &form.Fields[i]
		if field.Label == "" {
			continue
		}
		field.Value = a.Get(field.Name)
		if field.Name == a.mistake.Field {
			field.Mistake, form.Mistake = form.Mistake, ""
		}
	}
	return form
}

func noteAndName() []doc.Field {
	return []doc.Field{{Name: "note", Label: "Note", Hint: "what you found, or a ticket"}, {Name: "by", Label: "Your name"}}
}
