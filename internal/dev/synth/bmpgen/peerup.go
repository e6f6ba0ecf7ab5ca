package bmpgen

import (
	"cmp"
	"math"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// DefaultLocalAS is the router's AS where an update's session names none.
const DefaultLocalAS = 64500

const (
	bgpPort  = 179
	holdTime = 90
	asTrans  = 23456
)

// roleCodes are those of RFC 9234, section 4.1.
var roleCodes = [...]byte{rib.Provider: 0, rib.RouteServer: 1, rib.RouteServerClient: 2, rib.Customer: 3, rib.LateralPeer: 4}

func (w *Writer) peerUp(u *rib.Update) error {
	w.beginPeer(typePeerUp, u)
	localAS := cmp.Or(u.Session.LocalAS, DefaultLocalAS)
	if u.Peer.View == rib.LocRIB {
		localAS = u.Peer.AS
		w.buf = append(w.buf, make([]byte, 20)...)
	} else {
		w.buf = be.AppendUint16(be.AppendUint16(appendAddr(w.buf, w.RouterID), bgpPort), w.Port)
	}
	w.buf = w.appendOpen(w.buf, localAS, be.Uint32(w.RouterID.AsSlice()), u.Session.Role.Reverse())
	w.buf = w.appendOpen(w.buf, u.Peer.AS, w.peerID(u.Peer), u.Session.Role)
	return w.end()
}

func (w *Writer) appendOpen(b []byte, as rib.ASN, id uint32, role rib.Role) []byte {
	caps := be.AppendUint32([]byte{65, 4}, as)
	for _, afi := range []byte{1, 2} {
		caps = append(caps, 1, 4, 0, afi, 0, 1)
		if w.AddPath&bgp.Unicast(uint16(afi)) != 0 {
			caps = append(caps, 69, 4, 0, afi, 1, 3)
		}
	}
	if role != rib.UnknownRole {
		caps = append(caps, 9, 1, roleCodes[role])
	}
	if as > math.MaxUint16 {
		as = asTrans
	}
	body := be.AppendUint32(be.AppendUint16(be.AppendUint16([]byte{4}, uint16(as)), holdTime), id)
	body = append(append(body, byte(2+len(caps)), 2, byte(len(caps))), caps...)
	return appendBGP(b, bgp.TypeOpen, body)
}
