package notify

import (
	"context"
	"encoding/json"
	"strings"
	"time"
	"unicode"
)

// Message is one alert or report.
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
	// Handling is stored with the message, and is not sent as it is.
	Handling Handling `json:"handling,omitzero"`
}

// Handling tells the outbox how to treat a message.
type Handling struct {
	Priority Priority `json:"priority,omitempty"`
	// Incidents are the IDs of what it is about. A message takes the earlier ones
	// about the same incident with it when it overtakes, so they stay in order.
	Incidents []string `json:"incidents,omitempty"`
	// Topic is what destinations choose their alerts by.
	Topic Topic `json:"topic,omitzero"`
	// Part returns the alert as it would be about only a share of its topic. It is nil
	// if the alert cannot be divided, as after a restart.
	Part func(Share) *Message `json:"-"`
	// Context is nil in a report, and in an alert of release 1.0.0.
	Context *Context `json:"context,omitempty"`
	// Brief takes the place of a report's text in a chat, and Link is its page in the console.
	Brief string `json:"brief,omitempty"`
	Link  string `json:"link,omitempty"`
	// Done lists the mail addresses that have it, or have refused it for good.
	Done []string `json:"done,omitempty"`
	// silent has the addresses that have lately got no reply, and the error of each.
	silent map[string]error
}

// Priority says which messages go first. Its numbers are stored.
type Priority int

// The priorities, lowest first. A full outbox gives up only Ordinary messages.
const (
	Ordinary Priority = iota
	WatchedAS
	WatchedPrefix
)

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

// pacedSender is a Sender that needs a pause after each attempt.
type pacedSender interface{ pause() time.Duration }

// pager is a Sender whose destination keeps a trouble open until it is resolved.
type pager interface{ pages() }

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
