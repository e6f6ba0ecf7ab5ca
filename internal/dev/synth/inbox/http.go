package inbox

import (
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"
	"time"
)

// HTTP starts a receiver of webhooks.
func HTTP(t testing.TB) *Inbox {
	b := &Inbox{}
	server := httptest.NewServer(http.HandlerFunc(b.serveHTTP))
	t.Cleanup(server.Close)
	b.Address = server.URL
	return b
}

// RoundTrip takes a webhook in memory, so it works under a fake clock.
func (b *Inbox) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	b.serveHTTP(w, r)
	return w.Result(), nil
}

func (b *Inbox) serveHTTP(w http.ResponseWriter, r *http.Request) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return
	}
	if wait := b.slackWait(); wait > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		w.WriteHeader(http.StatusTooManyRequests)
		return
	}
	w.WriteHeader(b.receive(Item{Header: r.Header, Body: string(body)}, http.StatusOK))
}

// slackLimit is the rate limit of an incoming webhook.
type slackLimit struct {
	on bool
	// next is when it takes a message again, and toldUntil how long it has asked for a pause.
	next, toldUntil time.Time
	ignored         int
}

// LikeSlack makes the inbox take one request a second, and none for the first
// pause. It answers any other with 429 and Retry-After, as Slack does.
func (b *Inbox) LikeSlack(pause time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.slack.on, b.slack.next = true, time.Now().Add(pause)
}

// TooSoon counts the requests that came within a second of the last one taken, or against a Retry-After.
func (b *Inbox) TooSoon() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.slack.ignored
}

func (b *Inbox) slackWait() time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	s, now := &b.slack, time.Now()
	if !s.on {
		return 0
	}
	if now.Before(s.toldUntil) {
		s.ignored++
	}
	wait := s.next.Sub(now)
	if wait <= 0 {
		s.next = now.Add(time.Second)
	}
	s.toldUntil = s.next
	return wait
}
