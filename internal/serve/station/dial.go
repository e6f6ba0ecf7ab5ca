package station

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"time"
)

const (
	firstRedial = 250 * time.Millisecond
	lastRedial  = time.Minute
)

// Dial keeps a connection to a passive router until ctx ends, over TLS unless
// secure, which is asked before each call, returns nil. The pause between
// calls grows while they fail or do not last.
func Dial(ctx context.Context, address string, secure func() *tls.Config, log *slog.Logger, handle Handler) {
	lastErr := ""
	for wait := firstRedial; ctx.Err() == nil; wait = min(2*wait, lastRedial) {
		conn, err := dial(ctx, address, secure())
		if err == nil {
			began := time.Now()
			stop := context.AfterFunc(ctx, func() { Drain(conn) })
			handle(ctx, conn)
			stop()
			_ = conn.Close()
			lastErr = ""
			if time.Since(began) > lastRedial {
				wait = firstRedial
			}
		} else if ctx.Err() == nil && err.Error() != lastErr {
			lastErr = err.Error()
			log.Warn("cannot reach a router; still trying", "address", address, "error", err)
		}
		pause(ctx, wait)
	}
}

func dial(ctx context.Context, address string, config *tls.Config) (net.Conn, error) {
	plain := &net.Dialer{Timeout: handshakeTimeout}
	if config == nil {
		return plain.DialContext(ctx, "tcp", address)
	}
	return (&tls.Dialer{NetDialer: plain, Config: config}).DialContext(ctx, "tcp", address)
}
