package station

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	handshakeTimeout = 30 * time.Second
	drainTimeout     = 5 * time.Second
	// complaintGap keeps a caller that is turned away from filling the log.
	complaintGap = 10 * time.Second
)

// Handler reads one connection, which is closed when it returns. When ctx ends
// the connection is drained.
type Handler func(ctx context.Context, conn net.Conn)

// Policy says who may connect, and how.
type Policy struct {
	// Allow admits everyone if it is empty.
	Allow          []netip.Prefix
	MaxConnections int
	// TLS is nil for plain TCP.
	TLS *tls.Config
}

// Listener admits routers. Its methods are safe for concurrent use.
type Listener struct {
	socket net.Listener
	log    *slog.Logger
	policy atomic.Pointer[Policy]

	refused    atomic.Int64
	complained atomic.Pointer[time.Time]

	mu   sync.Mutex
	open map[net.Conn]bool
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

// Refused counts the connections that were turned away.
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

// Remote returns the address of the other end, never as an IPv4-mapped one.
func Remote(conn net.Conn) netip.Addr { return addrPort(conn.RemoteAddr()).Addr() }

func addrPort(addr net.Addr) netip.AddrPort {
	p, _ := netip.ParseAddrPort(addr.String())
	return netip.AddrPortFrom(p.Addr().Unmap().WithZone(""), p.Port())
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
				// Most likely descriptors have run out, which passes.
				l.log.Warn("cannot accept a BMP connection", "error", err)
				pause(ctx, time.Second)
			}
			continue
		}
		if why := l.admit(conn); why != "" {
			l.refuse(conn, why)
			continue
		}
		handlers.Go(func() {
			defer l.release(conn)
			l.serve(ctx, conn, handle)
		})
	}
}

func (l *Listener) admit(conn net.Conn) (objection string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch p := l.policy.Load(); {
	case !p.allows(Remote(conn)):
		return "its address is not in serve.bmp.allow"
	case len(l.open) >= p.MaxConnections:
		return "serve.bmp.max_connections is reached"
	}
	l.open[conn] = true
	return ""
}

func (l *Listener) release(conn net.Conn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.open, conn)
	_ = conn.Close()
}

func (l *Listener) refuse(conn net.Conn, why string) {
	total := l.refused.Add(1)
	_ = conn.Close()
	if last, now := l.complained.Load(), time.Now(); (last == nil || now.Sub(*last) > complaintGap) && l.complained.CompareAndSwap(last, &now) {
		l.log.Warn("refused a BMP connection", "from", Remote(conn), "why", why, "refused_so_far", total)
	}
}

func (l *Listener) serve(ctx context.Context, conn net.Conn, handle Handler) {
	defer context.AfterFunc(ctx, func() { Drain(conn) })()
	config := l.policy.Load().TLS
	if config == nil {
		handle(ctx, conn)
		return
	}
	secure := tls.Server(conn, config)
	handshake, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if err := secure.HandshakeContext(handshake); err != nil {
		l.refuse(conn, "TLS: "+err.Error())
		return
	}
	handle(ctx, secure)
}

// Drain lets the reader of a connection have what has already arrived, and
// then the end of the stream. It does not wait.
func Drain(conn net.Conn) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseRead() == nil {
		// On Linux more can still arrive, for as long as the sender keeps ahead.
		time.AfterFunc(drainTimeout, func() { _ = conn.Close() })
		return
	}
	_ = conn.Close()
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
