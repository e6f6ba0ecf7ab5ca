package archive

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"
)

const maxRetryWait = 2 * time.Minute

// statusError is a server's answer that is not the file.
type statusError struct {
	code       int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", e.code, http.StatusText(e.code))
}

func statusOf(err error) int {
	if status, ok := errors.AsType[*statusError](err); ok {
		return status.code
	}
	return 0
}

func isAbsent(err error) bool {
	return statusOf(err) == http.StatusNotFound || statusOf(err) == http.StatusGone
}

// isRefusal reports an answer that asking again would not change.
func isRefusal(err error) bool {
	code := statusOf(err)
	return code != 0 && code < http.StatusInternalServerError && code != http.StatusRequestTimeout && code != http.StatusTooManyRequests
}

// permanent marks any other error that asking again would not cure.
type permanent struct{ error }

func (p permanent) Unwrap() error { return p.error }

// unanswered marks a request to which no server replied.
type unanswered struct{ error }

func (u unanswered) Unwrap() error { return u.error }

func isUnanswered(err error) bool {
	_, ok := errors.AsType[unanswered](err)
	return ok
}

// progressed marks a failure after which the next attempt has less to do.
type progressed struct{ error }

func (p progressed) Unwrap() error { return p.error }

// retry calls attempt until it succeeds, cannot succeed, or has failed too often in a row.
func (c *Client) retry(ctx context.Context, attempt func() error) error {
	for failures := 0; ; failures++ {
		err := attempt()
		if _, ok := errors.AsType[progressed](err); ok {
			failures = 0
		}
		if _, final := errors.AsType[permanent](err); err == nil || final || isRefusal(err) || failures >= c.cfg.Retries {
			return err
		}
		wait := min(c.cfg.RetryWait, maxRetryWait) << min(failures, 16)
		if status, ok := errors.AsType[*statusError](err); ok {
			wait = max(wait, status.retryAfter)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(wait, maxRetryWait)):
		}
	}
}
