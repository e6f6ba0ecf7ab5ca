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
// config is nil. The pause between calls grows while they fail or do not last.
func Dial(ctx context.Context, address string, config *tls.Config, log *slog.Logger, handle Handler) {
	plain := &net.Dialer{Timeout: handshakeTimeout}
	dial := plain.DialContext
	if config != nil {
		dial = (&tls.Dialer{NetDialer: plain, Config: config}).DialContext
	}
	lastErr := ""
	for wait := firstRedial; ctx.Err() == nil; wait = min(2*wait, lastRedial) {
		conn, err := dial(ctx, "tcp", address)
		if err == nil {
			began := time.Now()
			stop := context.AfterFunc(ctx, func() { Drain(conn) })
			handle(ctx, conn)
			stop()
			_ = conn.Close()
			if lastErr = ""; time.Since(began) > lastRedial {
				wait = firstRedial
			}
		} else if ctx.Err() == nil && err.Error() != lastErr {
			lastErr = err.Error()
			log.Warn("cannot reach a router; still trying", "address", address, "error", err)
		}
		pause(ctx, wait)
	}
}
