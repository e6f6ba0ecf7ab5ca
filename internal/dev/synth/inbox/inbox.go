package inbox

import (
	"net/http"
	"slices"
	"sync"
	"time"
)

// Item is one mail or request.
type Item struct {
	// Recipients is the envelope of a mail.
	Recipients []string
	// Login is what the sender of a mail gave to AUTH PLAIN.
	Login string
	// Header is that of a request.
	Header http.Header
	// Body is a request's body, or a whole mail.
	Body string
	// At is when it was accepted.
	At time.Time
}

// Inbox is a server. One that a test has started stops when the test ends. The
// zero value has no socket, and is reached by [Inbox.RoundTrip] or [Inbox.Dial].
type Inbox struct {
	// Address is a URL for webhooks, and host:port for mail.
	Address string

	mu     sync.Mutex
	items  []Item
	status int
	judge  func(Item) int
	// addresses has the reply to RCPT TO for each address that is refused.
	addresses map[string]int
	slack     slackLimit
}

// Items returns what the inbox has accepted, oldest first.
func (b *Inbox) Items() []Item {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.items)
}

// Refuse makes the server reject messages with a status code, or accept them again with 0.
func (b *Inbox) Refuse(status int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.status = status
}

// Judge has each message shown to judge, which may take its time. It returns a
// status code to refuse the message with, or 0.
func (b *Inbox) Judge(judge func(Item) int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.judge = judge
}

// receive keeps an item unless the inbox is refusing, and returns the status to answer with.
func (b *Inbox) receive(item Item, accepted int) (status int) {
	b.mu.Lock()
	status, judge := b.status, b.judge
	b.mu.Unlock()
	if status == 0 && judge != nil {
		status = judge(item)
	}
	if status != 0 {
		return status
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	item.At = time.Now()
	b.items = append(b.items, item)
	return accepted
}
