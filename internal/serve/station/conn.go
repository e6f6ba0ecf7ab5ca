package station

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"time"
)

// drainTimeout bounds the time for which a connection is read after [Drain].
const drainTimeout = 5 * time.Second

// Handler reads one connection, which is closed when it returns. When ctx ends
// the connection is drained; see [Drain].
type Handler func(ctx context.Context, conn net.Conn)

// Remote returns the address of the other end, never as an IPv4-mapped one.
func Remote(conn net.Conn) netip.Addr { return addrPort(conn.RemoteAddr()).Addr() }

func addrPort(addr net.Addr) netip.AddrPort {
	p, _ := netip.ParseAddrPort(addr.String())
	return netip.AddrPortFrom(p.Addr().Unmap().WithZone(""), p.Port())
}

// Drain lets the reader of a connection have what has already arrived, and
// then the end of the stream. It does not wait.
func Drain(conn net.Conn) {
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok && tcp.CloseRead() == nil {
		// Linux still delivers data that arrives after CloseRead, so a fast sender
		// could keep the reader going for ever.
		time.AfterFunc(drainTimeout, func() { _ = conn.Close() })
		return
	}
	_ = conn.Close()
}
