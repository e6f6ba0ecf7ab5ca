package station

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/leakscope/leakscope/internal/connlimit"
	"github.com/leakscope/leakscope/internal/retry"
)

const (
	handshakeTimeout = 30 * time.Second
	// spareConnections lets callers say who they are while the routers have every place.
	spareConnections = 32
	// idleAfter is far longer than a router takes to send its first message.
	idleAfter = time.Second
)

// Reasons for which a listener closes a connection.
var (
	ErrNotAllowed = errors.New("its address is not in serve.bmp.allow")
	// ErrSilent is that of a connection that has given way, or whose time is up.
	ErrSilent = errors.New("it sent no whole BMP message")
)

// Policy says who may connect, and how.
type Policy struct {
	// Allow lists the networks that may connect. If it is empty, all may.
	Allow []netip.Prefix
	// MaxConnections is the most that the handler will [Keep] for long. The
	// listener has room for a few more.
	MaxConnections int
	// TLS is nil for plain TCP.
	TLS *tls.Config
}

// Listener accepts the connections of routers. Its methods are safe for concurrent use.
type Listener struct {
	socket net.Listener
	log    *slog.Logger
	policy atomic.Pointer[Policy]
	open   connlimit.Set
}

// Listen binds the address. Routers wait until [Listener.Serve] is called.
func Listen(address string, policy Policy, log *slog.Logger) (*Listener, error) {
	socket, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	l := &Listener{socket: socket, log: log}
	l.SetPolicy(policy)
	return l, nil
}

// Addr returns the address that was bound.
func (l *Listener) Addr() netip.AddrPort { return addrPort(l.socket.Addr()) }

// Close releases the address of a listener that is not being served.
func (l *Listener) Close() error { return l.socket.Close() }

// SetPolicy replaces the policy, and closes connections that it does not allow.
func (l *Listener) SetPolicy(p Policy) {
	l.policy.Store(&p)
	l.open.CloseFunc(func(conn net.Conn) bool { return !p.allows(Remote(conn)) })
}

// Crowding returns the number of connections that have sent no whole message, if
// they hold over half of the places, and else 0.
func (l *Listener) Crowding() int {
	if idle := l.open.Stalled(idleAfter); idle > max(1, l.policy.Load().MaxConnections/2) {
		return idle
	}
	return 0
}

func (p *Policy) allows(addr netip.Addr) bool {
	return len(p.Allow) == 0 || slices.ContainsFunc(p.Allow, func(n netip.Prefix) bool { return n.Contains(addr) })
}

// Serve handles each connection in a goroutine of its own, and tells refused of
// those that it closes itself. It returns once ctx has ended and all handlers have.
//
// When the listener is full, a connection gives way to a new one unless its
// handler has called [Keep].
func (l *Listener) Serve(ctx context.Context, handle Handler, refused func(from netip.Addr, why error)) {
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
		if !l.admit(ctx, conn, refused) {
			l.release(conn)
			continue
		}
		handlers.Go(func() {
			defer l.release(conn)
			if err := l.serve(ctx, conn, handle); err != nil {
				refused(Remote(conn), err)
			}
		})
	}
}

func (l *Listener) admit(ctx context.Context, conn net.Conn, refused func(netip.Addr, error)) bool {
	if p := l.policy.Load(); p.allows(Remote(conn)) {
		displaced, err := l.open.Admit(ctx, conn, p.MaxConnections+spareConnections)
		if err != nil {
			return false
		}
		if displaced != nil {
			refused(Remote(displaced), ErrSilent)
		}
	}
	// The policy may have changed during the wait for a place.
	if !l.policy.Load().allows(Remote(conn)) {
		refused(Remote(conn), ErrNotAllowed)
		return false
	}
	return true
}

func (l *Listener) release(conn net.Conn) {
	l.open.Remove(conn)
	_ = conn.Close()
}

type placeKey struct{}

// place is a connection among those of its listener.
type place struct {
	open *connlimit.Set
	conn net.Conn
}

// Keep says whether the connection of a handler's ctx keeps its place when the
// listener is full.
func Keep(ctx context.Context, keep bool) {
	p, accepted := ctx.Value(placeKey{}).(place)
	switch {
	case accepted && keep:
		p.open.Keep(p.conn)
	case accepted:
		p.open.Wait(p.conn)
	}
}

// serve returns the error of a TLS handshake.
func (l *Listener) serve(ctx context.Context, conn net.Conn, handle Handler) error {
	stop := context.AfterFunc(ctx, func() { Drain(conn) })
	defer stop()
	ctx = context.WithValue(ctx, placeKey{}, place{&l.open, conn})
	config := l.policy.Load().TLS
	if config == nil {
		handle(ctx, conn)
		return nil
	}
	secure := tls.Server(conn, config)
	handshake, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	if err := secure.HandshakeContext(handshake); err != nil {
		return explainHandshake(err)
	}
	handle(ctx, secure)
	return nil
}

// explainHandshake returns nil if the other side has merely gone, or said nothing.
func explainHandshake(err error) error {
	if record, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return errors.New(notTLS(record.RecordHeader[:]))
	}
	for _, gone := range []error{io.EOF, net.ErrClosed, syscall.ECONNRESET, context.Canceled, context.DeadlineExceeded} {
		if errors.Is(err, gone) {
			return nil
		}
	}
	return fmt.Errorf("TLS: %w", err)
}
