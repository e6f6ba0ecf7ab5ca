package connlimit

import (
	"context"
	"io"
	"net"
	"net/http"
	"syscall"
)

// maxHTTP is the most connections that an HTTP server keeps open.
const maxHTTP = 128

// httpLimit leaves most file descriptors to the rest of the process.
func httpLimit() int {
	var files syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files) != nil {
		return maxHTTP
	}
	return int(max(4, min(files.Cur/8, maxHTTP)))
}

// HTTP limits the connections of a server, which must then serve the listener
// that is returned. A connection keeps its place only while the handler works:
// not while it is idle, nor while its request is incomplete, nor while its client
// does not read. HTTP wraps the server's Handler, and sets its ConnContext and ConnState.
func HTTP(server *http.Server, socket net.Listener) net.Listener {
	l := &listener{Listener: socket, limit: httpLimit()}
	l.open, l.stop = context.WithCancel(context.Background())
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, connKey{}, conn)
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed || state == http.StateHijacked {
			l.conns.Remove(conn)
		}
	}
	handler := server.Handler
	server.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		conn, _ := r.Context().Value(connKey{}).(net.Conn)
		c := client{&l.conns, conn}
		c.keep()
		defer c.wait()
		watched := *r
		watched.Body = body{r.Body, c}
		handler.ServeHTTP(response{w, c}, &watched)
	})
	return l
}

// WithoutBodies is for a handler that takes no request bodies. It reads a body
// before the handler does any work, and refuses one that is long or never ends.
func WithoutBodies(handler http.Handler) http.Handler {
	const maxBody = 64 << 10
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := io.Copy(io.Discard, http.MaxBytesReader(w, r.Body, maxBody)); err != nil {
			w.Header().Set("Connection", "close")
			http.Error(w, "Send the request without a body.", http.StatusBadRequest)
			return
		}
		handler.ServeHTTP(w, r)
	})
}

type connKey struct{}

type listener struct {
	net.Listener
	limit int
	conns Set
	open  context.Context
	stop  context.CancelFunc
}

func (l *listener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	if _, err := l.conns.Admit(l.open, conn, l.limit); err != nil {
		_ = conn.Close()
		return nil, net.ErrClosed
	}
	return conn, nil
}

func (l *listener) Close() error {
	l.stop()
	return l.Listener.Close()
}

// client is the connection of one request.
type client struct {
	conns *Set
	conn  net.Conn
}

func (c client) keep() { c.conns.Keep(c.conn) }
func (c client) wait() { c.conns.Wait(c.conn) }

// body is waited for from its first read until its end.
type body struct {
	io.ReadCloser
	client client
}

func (b body) Read(p []byte) (int, error) {
	b.client.wait()
	n, err := b.ReadCloser.Read(p)
	if err == io.EOF {
		b.client.keep()
	}
	return n, err
}

type response struct {
	http.ResponseWriter
	client client
}

func (r response) Write(p []byte) (int, error) {
	r.client.wait()
	defer r.client.keep()
	return r.ResponseWriter.Write(p)
}

// Unwrap is for [http.ResponseController].
func (r response) Unwrap() http.ResponseWriter { return r.ResponseWriter }
