package notify

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/leakscope/leakscope/internal/text/secret"
)

// endpoint posts JSON to a URL that is itself a secret.
type endpoint struct {
	url    string
	client *http.Client
}

// CheckURL returns an error unless the secret can be read and is an http or https URL.
func CheckURL(address secret.Value) error {
	_, err := newEndpoint(address)
	return err
}

func newEndpoint(address secret.Value) (endpoint, error) {
	raw, err := address.Reveal()
	if err != nil {
		return endpoint{}, err
	}
	u, err := url.Parse(raw)
	if err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return endpoint{}, errors.New("the URL must begin with https:// or http:// and name a host")
	}
	return endpoint{url: raw, client: &http.Client{
		Timeout: sendTimeout,
		// A redirect would turn the POST into a GET that looks like success.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

func (e endpoint) post(ctx context.Context, body []byte, header http.Header) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, bytes.NewReader(body))
	if err != nil {
		return withoutURL(err)
	}
	req.Header = header
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "leakscope")
	resp, err := e.client.Do(req)
	if err != nil {
		return withoutURL(err)
	}
	_ = resp.Body.Close() // The body stays unread: it may echo the URL.
	if resp.StatusCode/100 == 2 {
		return nil
	}
	err = fmt.Errorf("the server answered %d %s", resp.StatusCode, http.StatusText(resp.StatusCode))
	switch resp.StatusCode {
	case http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return rejection{err}
	}
	if wait := retryAfter(resp.Header); wait > 0 {
		return throttled{fmt.Errorf("%w, and asked for a pause of %s", err, wait), min(wait, maxRetryAfter)}
	}
	if resp.StatusCode == http.StatusTooManyRequests || resp.StatusCode == http.StatusServiceUnavailable {
		return throttled{err, firstBackoff}
	}
	return refusal{err}
}

// retryAfter returns the pause that a response asks for, in seconds or by a date
// (RFC 9110, section 10.2.3). It is not above 0 if there is none.
func retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	until, err := http.ParseTime(value)
	if err != nil {
		return 0
	}
	// The server's clock may differ from ours.
	now, err := http.ParseTime(h.Get("Date"))
	if err != nil {
		now = time.Now()
	}
	return until.Sub(now)
}

// withoutURL strips the URL, which is a secret, from an error of package http.
func withoutURL(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

type webhook struct {
	endpoint
	key string
	now func() time.Time
}

func newWebhook(address, signingKey secret.Value, now func() time.Time) (Sender, error) {
	e, err := newEndpoint(address)
	if err != nil {
		return nil, err
	}
	key, err := signingKey.Reveal()
	return webhook{endpoint: e, key: key, now: now}, err
}

func (w webhook) Send(ctx context.Context, m *Message) error {
	body, err := m.body()
	if err != nil {
		return rejection{err}
	}
	timestamp := strconv.FormatInt(w.now().Unix(), 10)
	header := http.Header{}
	header.Set("X-Leakscope-Event", m.Event)
	header.Set("X-Leakscope-Delivery", url.PathEscape(m.ID))
	header.Set("X-Leakscope-Timestamp", timestamp)
	if w.key != "" {
		// Signing the time too lets a receiver reject replayed requests.
		mac := hmac.New(sha256.New, []byte(w.key))
		mac.Write([]byte(timestamp + "."))
		mac.Write(body)
		header.Set("X-Leakscope-Signature", "sha256="+hex.EncodeToString(mac.Sum(nil)))
	}
	return w.post(ctx, body, header)
}
