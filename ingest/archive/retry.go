package archive

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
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

func isPermanent(err error) bool {
	_, ok := errors.AsType[permanent](err)
	return ok
}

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

// withRetries calls attempt until it succeeds, cannot succeed, or has failed too
// often in a row without progress.
func (c *Client) withRetries(ctx context.Context, attempt func() error) error {
	backoff := retry.Backoff{First: c.cfg.RetryWait, Max: maxRetryWait}
	for retries := 0; ; retries++ {
		err := attempt()
		if err == nil || isPermanent(err) || isRefusal(err) {
			return err
		}
		if _, ok := errors.AsType[progressed](err); ok {
			retries = 0
			backoff.Reset()
		}
		if retries >= c.cfg.Retries {
			return err
		}
		wait := backoff.Next()
		if status, ok := errors.AsType[*statusError](err); ok {
			wait = min(max(wait, status.retryAfter), maxRetryWait)
		}
		if err := retry.Sleep(ctx, wait); err != nil {
			return err
		}
	}
}
