package bmpgen

import (
	"encoding/binary"
	"io"
	"net/netip"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

// Message types (RFC 7854, section 4.1).
const (
	typeRouteMonitoring = iota
	typeStatistics
	typePeerDown
	typePeerUp
	typeInitiation
	typeTermination
)

// maxUpdate is the largest BGP message without the extended messages of RFC 8654.
const maxUpdate = 4096

var be = binary.BigEndian

// Writer writes BMP version 3, one message to each Write of the underlying
// writer. Its fields may change between calls.
type Writer struct {
	// AddPath holds the families for which Peer Up negotiates path IDs, in both
	// directions, and whose routes carry them.
	AddPath bgp.Family
	// RouterID is the router's BGP identifier.
	RouterID netip.Addr
	// Port is the neighbour's TCP port in Peer Up. A new one marks a new session.
	Port uint16

	w   io.Writer
	buf []byte
}

// NewWriter returns a writer to w.
func NewWriter(w io.Writer) *Writer {
	return &Writer{w: w, RouterID: netip.AddrFrom4([4]byte{192, 0, 2, 1}), Port: 49152}
}

// Initiation writes the router's sysName and sysDescr.
func (w *Writer) Initiation(name, description string) error {
	w.begin(typeInitiation)
	w.buf = appendTLV(w.buf, 1, []byte(description))
	w.buf = appendTLV(w.buf, 2, []byte(name))
	return w.end()
}

// Termination says that the administrator closed the connection.
func (w *Writer) Termination() error {
	w.begin(typeTermination)
	w.buf = appendTLV(w.buf, 1, []byte{0, 0})
	return w.end()
}

// Statistics reports the size of the Adj-RIB-In of u.Peer at u.Time.
func (w *Writer) Statistics(u *rib.Update, routes uint64) error {
	w.beginPeer(typeStatistics, u)
	w.buf = appendTLV(be.AppendUint32(w.buf, 1), 7, be.AppendUint64(nil, routes))
	return w.end()
}

// Write writes an update. One without a time gets the timestamp zero.
//
// PeerUp takes the local AS and role from u.Session and offers both families.
// PeerDown says that the neighbour closed the session. EndOfRIB is for the family
// that u.Detail names, "IPv4" or "IPv6", else for both. DumpStart and StateChange
// write nothing.
func (w *Writer) Write(u *rib.Update) error {
	switch u.Kind {
	case rib.PeerUp:
		return w.peerUp(u)
	case rib.PeerDown:
		const closedByNeighbour = 4
		w.beginPeer(typePeerDown, u)
		w.buf = append(w.buf, closedByNeighbour)
		return w.end()
	case rib.EndOfRIB:
		return w.endOfRIB(u)
	case rib.Routes, rib.DumpEntry:
		if err := w.routes(u, u.Withdrawn, true); err != nil {
			return err
		}
		return w.routes(u, u.Announced, false)
	}
	return nil
}

func (w *Writer) endOfRIB(u *rib.Update) error {
	for _, family := range []bgp.Family{bgp.IPv4, bgp.IPv6} {
		other := (bgp.IPv4 | bgp.IPv6) &^ family
		if u.Detail == other.String() {
			continue
		}
		body := []byte{0, 0, 0, 0}
		if family == bgp.IPv6 {
			body = []byte{0, 0, 0, 6, 0x80, 15, 3, 0, 2, 1} // an empty MP_UNREACH_NLRI
		}
		w.beginPeer(typeRouteMonitoring, u)
		w.buf = appendBGP(w.buf, bgp.TypeUpdate, body)
		if err := w.end(); err != nil {
			return err
		}
	}
	return nil
}

// routes writes as many UPDATEs as it takes, each of one family.
func (w *Writer) routes(u *rib.Update, routes []rib.NLRI, withdraw bool) error {
	for len(routes) > 0 {
		family := familyOf(routes[0])
		n := 1
		for n < min(len(routes), maxUpdate/4) && familyOf(routes[n]) == family {
			n++
		}
		// Halve the number of routes until they fit one message.
		for ; ; n = (n + 1) / 2 {
			w.beginPeer(typeRouteMonitoring, u)
			start := len(w.buf)
			addPath := w.AddPath&family != 0
			if withdraw {
				w.buf = mrtwrite.AppendUpdate(w.buf, routes[:n], nil, &u.Attrs, addPath)
			} else {
				w.buf = mrtwrite.AppendUpdate(w.buf, nil, routes[:n], &u.Attrs, addPath)
			}
			if len(w.buf)-start <= maxUpdate || n == 1 {
				break
			}
		}
		if err := w.end(); err != nil {
			return err
		}
		routes = routes[n:]
	}
	return nil
}

func familyOf(route rib.NLRI) bgp.Family {
	if route.Prefix.Addr().Is4() {
		return bgp.IPv4
	}
	return bgp.IPv6
}

// begin starts a message with the common header, whose length end fills in.
func (w *Writer) begin(kind byte) { w.buf = append(w.buf[:0], 3, 0, 0, 0, 0, kind) }

// beginPeer starts a message that also has a per-peer header.
func (w *Writer) beginPeer(kind byte, u *rib.Update) {
	w.begin(kind)
	var peerType byte
	flags := [...]byte{rib.PostPolicy: 0x40, rib.OutPrePolicy: 0x10, rib.OutPostPolicy: 0x50}[u.Peer.View]
	switch {
	case u.Peer.View == rib.LocRIB:
		peerType = 3
	case u.Peer.Distinguisher != 0:
		peerType = 1
	}
	if u.Peer.Addr.Is6() {
		flags |= 0x80
	}
	b := be.AppendUint64(append(w.buf, peerType, flags), uint64(u.Peer.Distinguisher))
	b = be.AppendUint32(appendAddr(b, u.Peer.Addr), u.Peer.AS)
	b = be.AppendUint32(b, w.peerID(u.Peer))
	if u.Time.IsZero() {
		w.buf = be.AppendUint64(b, 0)
	} else {
		w.buf = be.AppendUint32(be.AppendUint32(b, uint32(u.Time.Unix())), uint32(u.Time.Nanosecond()/1000))
	}
}

// peerID makes a BGP identifier of the end of the peer's address, and of the number
// of a link-local session.
func (w *Writer) peerID(peer rib.Peer) uint32 {
	addr := peer.Addr.As16()
	if peer.View == rib.LocRIB {
		addr = w.RouterID.As16()
	}
	return be.Uint32(addr[12:]) + uint32(linklocal.Index(peer.Addr))<<24
}

func (w *Writer) end() error {
	be.PutUint32(w.buf[1:], uint32(len(w.buf)))
	_, err := w.w.Write(w.buf)
	return err
}

// appendAddr appends sixteen bytes, with zeros before an IPv4 address.
func appendAddr(b []byte, addr netip.Addr) []byte {
	bytes := addr.As16()
	if addr.Is4() {
		clear(bytes[:12])
	}
	return append(b, bytes[:]...)
}

func appendTLV(b []byte, kind uint16, value []byte) []byte {
	return append(be.AppendUint16(be.AppendUint16(b, kind), uint16(len(value))), value...)
}

func appendBGP(b []byte, kind byte, body []byte) []byte {
	b = be.AppendUint64(be.AppendUint64(b, 1<<64-1), 1<<64-1)
	return append(append(be.AppendUint16(b, uint16(bgp.HeaderLen+len(body))), kind), body...)
}
