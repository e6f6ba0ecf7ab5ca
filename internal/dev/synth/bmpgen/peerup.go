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
		w.buf = append(w.buf, make([]byte, 20)...) // no local address and no ports
	} else {
		w.buf = appendAddr(w.buf, w.RouterID)
		w.buf = be.AppendUint16(w.buf, bgpPort)
		w.buf = be.AppendUint16(w.buf, w.Port)
	}
	w.buf = w.appendOpen(w.buf, localAS, be.Uint32(w.RouterID.AsSlice()), u.Session.Role.Reverse())
	w.buf = w.appendOpen(w.buf, u.Peer.AS, w.peerID(u.Peer), u.Session.Role)
	return w.end()
}

func (w *Writer) appendOpen(b []byte, as rib.ASN, id uint32, role rib.Role) []byte {
	// The capabilities' codes, each of which is followed by its length.
	const multiprotocol, bgpRole, fourOctetAS, addPath = 1, 9, 65, 69
	caps := be.AppendUint32([]byte{fourOctetAS, 4}, as)
	for _, afi := range []byte{1, 2} {
		caps = append(caps, multiprotocol, 4, 0, afi, 0, 1)
		if w.AddPath&bgp.Unicast(uint16(afi)) != 0 {
			caps = append(caps, addPath, 4, 0, afi, 1, 3)
		}
	}
	if role != rib.UnknownRole {
		caps = append(caps, bgpRole, 1, roleCodes[role])
	}
	if as > math.MaxUint16 {
		as = asTrans
	}
	const bgpVersion, capabilitiesParameter = 4, 2
	body := be.AppendUint16([]byte{bgpVersion}, uint16(as))
	body = be.AppendUint16(body, holdTime)
	body = be.AppendUint32(body, id)
	body = append(body, byte(2+len(caps)), capabilitiesParameter, byte(len(caps)))
	body = append(body, caps...)
	return appendBGP(b, bgp.TypeOpen, body)
}
