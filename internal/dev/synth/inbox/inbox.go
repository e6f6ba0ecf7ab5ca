package inbox

import (
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"slices"
	"strings"
	"sync"
	"testing"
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
}

// Inbox is a running server. It stops when its test ends.
type Inbox struct {
	// Address is a URL for webhooks, and host:port for mail.
	Address string

	mu     sync.Mutex
	items  []Item
	status int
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

// receive keeps an item unless the inbox is refusing, and returns the status to answer with.
func (b *Inbox) receive(item Item, accepted int) (status int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.status != 0 {
		return b.status
	}
	b.items = append(b.items, item)
	return accepted
}

// HTTP starts a receiver of webhooks.
func HTTP(t testing.TB) *Inbox {
	b := &Inbox{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, err := io.ReadAll(r.Body); err == nil {
			w.WriteHeader(b.receive(Item{Header: r.Header, Body: string(body)}, http.StatusOK))
		}
	}))
	t.Cleanup(server.Close)
	b.Address = server.URL
	return b
}

// SMTP starts a mail server without TLS, which takes any login or none.
func SMTP(t testing.TB) *Inbox {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	b := &Inbox{Address: listener.Addr().String()}
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go b.serveSMTP(textproto.NewConn(conn))
		}
	}()
	return b
}

func (b *Inbox) serveSMTP(conn *textproto.Conn) {
	defer func() { _ = conn.Close() }()
	var item Item
	for status := 220; conn.PrintfLine("%d inbox", status) == nil && status != 221; {
		line, err := conn.ReadLine()
		if err != nil {
			return
		}
		verb, argument, _ := strings.Cut(line, ":")
		status = 250
		if login, ok := strings.CutPrefix(line, "AUTH PLAIN "); ok {
			plain, _ := base64.StdEncoding.DecodeString(login) // Damage shows in Login.
			item.Login = string(plain)
			status = 235
		}
		if strings.HasPrefix(line, "EHLO ") {
			_ = conn.PrintfLine("250-inbox\r\n250-AUTH PLAIN") // A failure shows in the next write.
		}
		switch strings.ToUpper(verb) {
		case "RCPT TO":
			item.Recipients = append(item.Recipients, strings.Trim(argument, "<> "))
		case "DATA":
			_ = conn.PrintfLine("354 go on") // A failure shows in the read.
			body, err := conn.ReadDotBytes()
			if err != nil {
				return
			}
			item.Body = string(body)
			status = b.receive(item, 250)
			item = Item{}
		case "QUIT":
			status = 221
		}
	}
}
