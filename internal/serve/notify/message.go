package notify

import (
	"context"
	"encoding/json"
	"strings"
	"time"
	"unicode"
)

// Message is one alert or report. Its JSON form is the body of a webhook.
type Message struct {
	// ID is the same for every attempt to send the same news.
	ID string `json:"id"`
	// Event names the kind of news, as in "incident.opened".
	Event   string    `json:"event"`
	Time    time.Time `json:"time"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	// Data is the news for programs; its shape depends on Event.
	Data json.RawMessage `json:"data,omitempty"`
	File *File           `json:"file,omitempty"`
}

// File is a rendered report.
type File struct {
	// Name has no directory.
	Name      string `json:"name"`
	MediaType string `json:"media_type"`
	Content   string `json:"content"`
}

// Sender hands messages to one destination.
type Sender interface {
	// Send returns nil once the destination has taken the message.
	Send(ctx context.Context, m *Message) error
}

// refusal is an error about one message: the destination works, and may well
// take the next.
type refusal struct{ error }

func (r refusal) Unwrap() error { return r.error }

// sendTimeout bounds one attempt.
const sendTimeout = 30 * time.Second

// oneLine makes text safe for a header: no line breaks, no control characters.
func oneLine(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
	}), " ")
}

// clip shortens s to at most n characters and an ellipsis.
func clip(s string, n int) string {
	for i := range s {
		n--
		if n < 0 {
			return s[:i] + "…"
		}
	}
	return s
}
