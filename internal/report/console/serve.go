package console

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/leakscope/leakscope/internal/connlimit"
)

const (
	readTimeout   = 10 * time.Second
	writeTimeout  = time.Minute
	maxHeaderSize = 32 << 10
)

// Serve answers requests on a listener until ctx ends, and closes it.
func (c *Console) Serve(ctx context.Context, listener net.Listener) error {
	err := Serve(ctx, listener, c, c.options.Config, c.options.Log)
	// Taking every slot waits for the views that still use the store.
	for range maxRequests {
		c.slots <- struct{}{}
	}
	for range maxStreams {
		c.streamSlots <- struct{}{}
	}
	return err
}

// Serve is [Console.Serve] for a handler that has more than the console. It
// limits the connections, and the time that a client may take.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler, cfg Config, log *slog.Logger) error {
	withoutBodies := connlimit.WithoutBodies(handler)
	server := &http.Server{
		Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPost && slices.Contains(methodsOf(r), r.Method) {
				handler.ServeHTTP(w, r)
			} else {
				withoutBodies.ServeHTTP(w, r)
			}
		}),
		BaseContext:    func(net.Listener) context.Context { return ctx },
		ReadTimeout:    readTimeout,
		WriteTimeout:   cfg.Timeout + writeTimeout,
		IdleTimeout:    writeTimeout,
		MaxHeaderBytes: maxHeaderSize,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	listener = connlimit.HTTP(server, listener)
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	err := server.Serve(listener)
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}
