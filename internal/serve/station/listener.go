package station

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/leakscope/leakscope/internal/retry"
)

const (
	handshakeTimeout = 30 * time.Second
	// refusalLogInterval keeps a refused router that retries from filling the log.
	refusalLogInterval = 10 * time.Second
)

// Policy says who may connect, and how.
type Policy struct {
	// Allow lists the networks that may connect. If it is empty, all may.
	Allow          []netip.Prefix
	MaxConnections int
	// TLS is nil for plain TCP.
	TLS *tls.Config
}

// Listener accepts the connections of routers. Its methods are safe for concurrent use.
type Listener struct {
	socket net.Listener
	log    *slog.Logger
	policy atomic.Pointer[Policy]

	refused atomic.Int64

	mu   sync.Mutex
	open map[net.Conn]bool
	// refusalLogged is when a refusal was last logged.
	refusalLogged time.Time
}

// Listen binds the address. Routers wait until [Listener.Serve] is called.
func Listen(address string, policy Policy, log *slog.Logger) (*Listener, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l := &Listener{socket: socket, log: log, open: map[net.Conn]bool{}}
	l.SetPolicy(policy)
	return l, nil
}

// Addr returns the address that was bound.
func (l *Listener) Addr() netip.AddrPort { return addrPort(l.socket.Addr()) }

// Close releases the address of a listener that is not being served.
func (l *Listener) Close() error { return l.socket.Close() }

// Refused counts the connections that were refused.
func (l *Listener) Refused() int64 { return l.refused.Load() }

// SetPolicy replaces the policy, and closes connections that it does not allow.
func (l *Listener) SetPolicy(p Policy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.policy.Store(&p)
	for conn := range l.open {
		if !p.allows(Remote(conn)) {
			_ = conn.Close()
		}
	}
}

func (p *Policy) allows(addr netip.Addr) bool {
	return len(p.Allow) == 0 || slices.ContainsFunc(p.Allow, func(n netip.Prefix) bool { return n.Contains(addr) })
}

// Serve handles each connection in a goroutine of its own. It returns once ctx
// has ended and all of those have.
func (l *Listener) Serve(ctx context.Context, handle Handler) {
	context.AfterFunc(ctx, func() { _ = l.socket.Close() })
	var handlers sync.WaitGroup
	defer handlers.Wait()
	for ctx.Err() == nil {
		conn, err := l.socket.Accept()
		if err != nil {
			if ctx.Err() == nil {
				// The usual cause is a passing shortage of file descriptors.
				l.log.Warn("cannot accept a BMP connection; still trying", "error", err)
				_ = retry.Sleep(ctx, time.Second) // The loop checks ctx.
			}
			continue
		}
		if err := l.admit(conn); err != nil {
			l.refuse(conn, err)
			continue
		}
		handlers.Go(func() {
			defer l.release(conn)
			l.serve(ctx, conn, handle)
		})
	}
}

// admit counts a connection as open, or says why the policy refuses it.
func (l *Listener) admit(conn net.Conn) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	p := l.policy.Load()
	if !p.allows(Remote(conn)) {
		return errors.New("its address is not in serve.bmp.allow")
	}
	if len(l.open) >= p.MaxConnections {
		return fmt.Errorf("the limit of %d connections is reached; raise serve.bmp.max_connections", p.MaxConnections)
	}
	l.open[conn] = true
	return nil
}

func (l *Listener) release(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.open, conn)
	_ = conn.Close()
}

func (l *Listener) refuse(conn net.Conn, cause error) {
	total := l.refused.Add(1)
	_ = conn.Close()
	if l.mayLogRefusal() {
		l.log.Warn("refused a BMP connection", "from", Remote(conn), "why", cause, "refused_so_far", total)
	}
}

func (l *Listener) mayLogRefusal() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.refusalLogged) <= refusalLogInterval {
		return false
	}
	l.refusalLogged = time.Now()
	return true
}

func (l *Listener) serve(ctx context.Context, conn net.Conn, handle Handler) {
	stop := context.AfterFunc(ctx, func() { Drain(conn) })
	defer stop()
	config := l.policy.Load().TLS
	if config == nil {
		handle(ctx, conn)
		return
	}
	secure := tls.Server(conn, config)
	handshake, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if err := secure.HandshakeContext(handshake); err != nil {
		l.refuse(conn, fmt.Errorf("TLS: %w", err))
		return
	}
	handle(ctx, secure)
}
