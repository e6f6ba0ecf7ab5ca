package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const (
	maxRedirects = 10
	// publishingDelay is how long after its start a file may take to appear.
	publishingDelay = time.Hour
)

// Client reads the archives. It is safe for concurrent use, and follows the
// usual proxy variables of the environment.
type Client struct {
	cfg  Config
	http http.Client
	now  func() time.Time
}

// NewClient takes a configuration that [Config.Validate] accepts.
func NewClient(cfg Config) *Client {
	return &Client{cfg: cfg, now: time.Now, http: http.Client{CheckRedirect: checkRedirect}}
}

func checkRedirect(req *http.Request, via []*http.Request) error {
	switch {
	case len(via) >= maxRedirects:
		return permanent{errors.New("too many redirects")}
	case via[0].URL.Scheme == "https" && req.URL.Scheme != "https":
		return permanent{errors.New("redirected from https to plain http")}
	}
	return nil
}

func hostOf(address string) string {
	_, rest, _ := strings.Cut(address, "://")
	host, _, _ := strings.Cut(rest, "/")
	return host
}

// request asks for address from a byte offset on. The answer is 200 or 206, and
// its body fails once the server has been silent for too long.
func (c *Client) request(ctx context.Context, method, address string, offset int64) (*http.Response, error) {
	req, err := http.NewRequest(method, address, nil)
	if err != nil {
		return nil, permanent{err}
	}
	req.Header.Set("User-Agent", "leakscope")
	// Offsets must count the file's own bytes, and a .gz must stay one.
	req.Header.Set("Accept-Encoding", "identity")
	if offset > 0 {
		req.Header.Set("Range", fmt.Sprintf("bytes=%d-", offset))
	}
	ctx, cancel := context.WithCancelCause(ctx)
	body := &watchedBody{timeout: c.cfg.Timeout, cancel: cancel}
	body.timer = time.AfterFunc(c.cfg.Timeout, func() { cancel(fmt.Errorf("the server was silent for %s", c.cfg.Timeout)) })
	resp, err := c.http.Do(req.WithContext(ctx))
	if err != nil {
		body.stop()
		if located, ok := errors.AsType[*url.Error](err); ok {
			err = located.Err // The caller names the URL.
		}
		return nil, unanswered{err}
	}
	body.ReadCloser = resp.Body
	resp.Body = body
	if resp.StatusCode != http.StatusOK && resp.StatusCode != http.StatusPartialContent {
		_ = resp.Body.Close()
		seconds, _ := strconv.ParseUint(resp.Header.Get("Retry-After"), 10, 31)
		return nil, &statusError{resp.StatusCode, time.Duration(seconds) * time.Second}
	}
	return resp, nil
}

// size returns the length of a file on the server, or -1 if the server does not say.
func (c *Client) size(ctx context.Context, address string) (int64, error) {
	resp, err := c.request(ctx, http.MethodHead, address, 0)
	if err != nil {
		return 0, err
	}
	return resp.ContentLength, resp.Body.Close()
}

// sizeOfAny is size for the first of a file's URLs that the server has.
func (c *Client) sizeOfAny(ctx context.Context, f File) (size int64, err error) {
	for _, url := range f.urls() {
		size, err = c.size(ctx, url)
		if !isAbsent(err) {
			break
		}
	}
	return size, err
}

// watchedBody cancels its request when no bytes have arrived for timeout.
type watchedBody struct {
	io.ReadCloser
	timeout time.Duration
	timer   *time.Timer
	cancel  context.CancelCauseFunc
}

func (b *watchedBody) Read(p []byte) (int, error) {
	b.timer.Reset(b.timeout)
	return b.ReadCloser.Read(p)
}

func (b *watchedBody) Close() error {
	defer b.stop()
	return b.ReadCloser.Close()
}

func (b *watchedBody) stop() {
	b.timer.Stop()
	b.cancel(nil)
}
