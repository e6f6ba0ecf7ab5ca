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
	// ID stays the same when a message is sent again, so a receiver can drop repeats.
	ID string `json:"id"`
	// Event names the kind of message, as in "incident.opened".
	Event   string    `json:"event"`
	Time    time.Time `json:"time"`
	Subject string    `json:"subject"`
	Text    string    `json:"text"`
	// Data is the content for programs to read; its shape depends on Event.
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
	// Send returns nil once the destination has accepted the message.
	Send(ctx context.Context, m *Message) error
}

// rejection is an error about one message, such as "too large". The destination
// itself works, so the messages behind that one are not held up.
type rejection struct{ error }

func (r rejection) Unwrap() error { return r.error }

// sendTimeout bounds one attempt.
const sendTimeout = 30 * time.Second

// oneLine makes text safe for a header: no line breaks, no control characters.
func oneLine(s string) string {
	return strings.Join(strings.FieldsFunc(s, func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)
	}), " ")
}

// truncate shortens s to at most n characters and an ellipsis.
func truncate(s string, n int) string {
	count := 0
	for i := range s {
		if count == n {
			return s[:i] + "…"
		}
		count++
	}
	return s
}
