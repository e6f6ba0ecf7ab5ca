package console

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"
)

const (
	readTimeout   = 10 * time.Second
	writeTimeout  = time.Minute
	maxHeaderSize = 32 << 10
)

// Serve answers requests on a listener until ctx ends, and closes it.
func (c *Console) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:        c,
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ReadTimeout:    readTimeout,
		WriteTimeout:   c.options.Config.Timeout + writeTimeout,
		IdleTimeout:    writeTimeout,
		MaxHeaderBytes: maxHeaderSize,
		ErrorLog:       slog.NewLogLogger(c.options.Log.Handler(), slog.LevelWarn),
	}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	err := server.Serve(listener)
	// Taking every slot waits for the views that still use the store.
	for range maxRequests {
		c.slots <- struct{}{}
	}
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
