package station

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

// The wait before the next attempt doubles from firstRedial up to maxRedial.
const (
	firstRedial = 250 * time.Millisecond
	maxRedial   = time.Minute
)

// ErrUnreachable is why a dialled router did not answer at all.
var ErrUnreachable = errors.New("it cannot be dialled")

// Dial keeps a connection to a passive router until ctx ends. Before each
// attempt it asks secure for the TLS settings; nil means plain TCP. It tells
// refused of a router that answers, but not with the TLS that is asked for, and
// with [ErrUnreachable] of one that does not answer.
func Dial(ctx context.Context, address string, secure func() *tls.Config, log *slog.Logger, handle Handler, refused func(why error)) {
	connect := func() (net.Conn, error) {
		conn, err := dial(ctx, address, secure())
		if err == nil || ctx.Err() != nil {
			return conn, err
		}
		if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "dial" {
			refused(fmt.Errorf("%w at %s: %w", ErrUnreachable, address, op.Err))
		} else if why := explainHandshake(err); why != nil {
			refused(why)
		}
		return nil, err
	}
	keepConnected(ctx, connect, log.With("address", address), handle)
}

// keepConnected connects again whenever an attempt fails or a connection ends.
// Only a connection that lasted resets the backoff, so a router that accepts and
// closes at once is not dialled in a tight loop.
func keepConnected(ctx context.Context, connect func() (net.Conn, error), log *slog.Logger, handle Handler) {
	backoff := retry.Backoff{First: firstRedial, Max: maxRedial}
	loggedErr := ""
	for {
		conn, err := connect()
		switch {
		case err == nil:
			loggedErr = ""
			began := time.Now()
			handleAndClose(ctx, conn, handle)
			if time.Since(began) > maxRedial {
				backoff.Reset()
			}
		case ctx.Err() == nil && err.Error() != loggedErr:
			loggedErr = err.Error()
			log.Warn("cannot reach a router; still trying", "error", err)
		}
		if backoff.Wait(ctx) != nil {
			return
		}
	}
}

func handleAndClose(ctx context.Context, conn net.Conn, handle Handler) {
	stop := context.AfterFunc(ctx, func() { Drain(conn) })
	handle(ctx, conn)
	stop()
	_ = conn.Close()
}

func dial(ctx context.Context, address string, config *tls.Config) (net.Conn, error) {
	plain := &net.Dialer{Timeout: handshakeTimeout}
	if config == nil {
		return plain.DialContext(ctx, "tcp", address)
	}
	return (&tls.Dialer{NetDialer: plain, Config: config}).DialContext(ctx, "tcp", address)
}
