package lab

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/rib"
)

// Speaker is a scripted router, connected to a BMP station.
type Speaker struct {
	*bmpgen.Writer
	Conn net.Conn
	// Peer is the neighbour whose routes the methods send.
	Peer rib.Peer
	t    testing.TB
}

// Connect dials a BMP station and sends the Initiation message.
func Connect(t testing.TB, station, sysName string) *Speaker {
	t.Helper()
	return ConnectFrom(t, "127.0.0.1", station, sysName)
}

// ConnectFrom is [Connect] from another loopback address.
func ConnectFrom(t testing.TB, local, station, sysName string) *Speaker {
	t.Helper()
	conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(local)}}).Dial("tcp", station)
	if err != nil {
		t.Fatal(err)
	}
	return Speak(t, conn, sysName)
}

// Speak sends the Initiation message on a connection, which ends with the test.
func Speak(t testing.TB, conn net.Conn, sysName string) *Speaker {
	t.Helper()
	t.Cleanup(func() { _ = conn.Close() })
	s := &Speaker{Writer: bmpgen.NewWriter(conn), Conn: conn, t: t, Peer: rib.Peer{Addr: netip.MustParseAddr("192.0.2.2"), AS: NeighbourAS}}
	s.check(s.Initiation(sysName, "scripted"))
	return s
}

func (s *Speaker) check(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// Table brings the peer up and sends its whole table, as pairs of prefix and path.
func (s *Speaker) Table(routes ...string) {
	s.t.Helper()
	s.check(s.Write(&rib.Update{Kind: rib.PeerUp, Peer: s.Peer}))
	for i := 0; i < len(routes); i += 2 {
		s.Announce(routes[i], routes[i+1])
	}
	s.check(s.Write(&rib.Update{Kind: rib.EndOfRIB, Peer: s.Peer}))
}

// Announce sends one IPv4 route, with the peer's AS before path.
func (s *Speaker) Announce(prefix, path string) {
	s.t.Helper()
	parsed, err := rib.ParsePath(path)
	s.check(err)
	attrs := rib.Attrs{Path: rib.Path{ASNs: append([]rib.ASN{s.Peer.AS}, parsed.ASNs...)}, NextHop: s.Peer.Addr}
	s.check(s.Write(&rib.Update{Peer: s.Peer, Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}, Attrs: attrs}))
}

// Withdraw sends the withdrawal of one route.
func (s *Speaker) Withdraw(prefix string) {
	s.t.Helper()
	s.check(s.Write(&rib.Update{Peer: s.Peer, Withdrawn: []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}}))
}

// AwaitHangUp returns once the station has closed the connection.
func (s *Speaker) AwaitHangUp() {
	s.t.Helper()
	s.check(s.Conn.SetReadDeadline(time.Now().Add(waitLimit)))
	if _, err := s.Conn.Read(make([]byte, 1)); errors.Is(err, os.ErrDeadlineExceeded) {
		s.t.Fatal("the station kept the connection open")
	}
}

// HangUp ends the stream, and returns once the station has read all of it.
func (s *Speaker) HangUp() {
	s.t.Helper()
	if tcp, ok := s.Conn.(*net.TCPConn); ok {
		s.check(tcp.CloseWrite())
	}
	s.AwaitHangUp()
}
