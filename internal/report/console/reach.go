package console

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/retry"
	"github.com/leakscope/leakscope/queries"
)

const (
	// slowAnswer is how long a request runs before the console asks whether a server is there at all.
	slowAnswer = 300 * time.Millisecond
	// The server gets probePatience to say so, or shortPatience if it is already known to be failing.
	probePatience = 4 * time.Second
	shortPatience = time.Second
)

var errUnreachable = httpError{http.StatusServiceUnavailable, "the store is unreachable, so this cannot be answered now"}

// answer runs a view, and then complete, which may ask the store for more.
//
// If the store is unreachable, it runs the view again with every query failing at once.
// So a view that needs only the daemon still answers, and any other gives errUnreachable.
func (c *Console) answer(w http.ResponseWriter, r *http.Request, v view, complete func(*request, result) error) (result, error) {
	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	stop := c.watchServer(ctx, cancel)
	req := c.newRequest(w, r.WithContext(ctx))
	res, err := c.run(v, req)
	if err == nil {
		err = complete(req, res)
	}
	stop()
	if err == nil || !errors.Is(context.Cause(ctx), errUnreachable) && (!isInternal(r, err) || c.reachable(r.Context())) {
		return res, err
	}
	if r.Method == http.MethodPost {
		return result{}, errUnreachable
	}
	cancel(errUnreachable)
	req = c.newRequest(w, r.WithContext(ctx))
	req.withoutStore = true
	res, err = v(req)
	if err != nil || complete(req, res) != nil {
		return result{}, errUnreachable
	}
	return res, nil
}

// isInternal reports whether an error has no other explanation than a failure of the store or the daemon.
func isInternal(r *http.Request, err error) bool {
	_, known := errors.AsType[httpError](err)
	return !known && !errors.Is(err, study.ErrNotFound) && !errors.Is(err, store.ErrTooManyRows) && r.Context().Err() == nil
}

// watchServer gives up on a daemon's ClickHouse server that neither answers nor refuses, until stop
// is called. The embedded engine is not watched: it can be busy, but not out of reach.
func (c *Console) watchServer(ctx context.Context, giveUp context.CancelCauseFunc) (stop func()) {
	if c.options.Live == nil || !strings.Contains(c.options.Store.String(), "://") {
		return func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for wait := slowAnswer; retry.Sleep(ctx, wait) == nil; wait = probePatience {
			if !c.reachable(ctx) {
				giveUp(errUnreachable)
			}
		}
	}()
	return func() { cancel(); <-done }
}

// reachable is false if the store fails the simplest of queries before ctx ends.
func (c *Console) reachable(ctx context.Context) bool {
	patience := probePatience
	if c.unreachable.Load() || c.options.Live != nil && hasStoreProblem(c.options.Live.Health().Problems) {
		patience = shortPatience
	}
	asking, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	err := c.options.Store.Query(asking, queries.Get("store/server_version"), nil, "TabSeparated", io.Discard)
	if ctx.Err() != nil {
		return true
	}
	if known := c.unreachable.Swap(err != nil); err != nil && !known {
		c.options.Log.Warn("the console cannot reach the store", "error", err)
	}
	return err == nil
}
