package bmp

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// Drafts of version 4 have numbered its TLVs in two ways, and routers use both.
const (
	tlvStateless, tlvStatelessDraft20 = 1, 6
	tlvUpdate, tlvUpdateDraft20       = 4, 7
	tlvIndexLen                       = 2
)

const bgpMarker = "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff"

func (r *Reader) routeMonitoring(m peerMessage) error {
	s, err := r.session(m.peer)
	if err != nil {
		return err
	}
	view := &s.Views[m.peer.View]
	pdu := m.body
	if m.version == 4 && !bytes.HasPrefix(pdu, []byte(bgpMarker)) {
		pdu, err = view.readTLVs(pdu, m.peer.View)
		if err != nil {
			return err
		}
	}
	// What follows the UPDATE is a vendor's TLVs.
	kind, body, _, err := bgp.Message(pdu)
	if err != nil {
		return err
	}
	if kind != bgp.TypeUpdate {
		return fmt.Errorf("%w: route monitoring holds a BGP message of type %d, not an UPDATE", ErrMalformed, kind)
	}
	r.dumpTimer.observe(r.clock.now())
	updates, err := r.decode(body, view, m.as4)
	for i := range updates {
		r.emitRoutes(&updates[i], m.peer, s)
	}
	return err
}

// readTLVs returns the UPDATE of a version 4 message. If the message says whether
// it uses add-path, that replaces what the OPENs said.
func (v *viewState) readTLVs(tlvs []byte, view rib.View) (pdu []byte, err error) {
	var stated open
	for {
		kind, value, rest, ok := cutTLV(tlvs, tlvIndexLen)
		if !ok {
			break
		}
		tlvs = rest
		switch kind {
		case tlvUpdate, tlvUpdateDraft20:
			if bytes.HasPrefix(value, []byte(bgpMarker)) {
				pdu = value
			}
		case tlvStateless, tlvStatelessDraft20:
			stated.readCapabilities(value)
		}
	}
	if pdu == nil {
		return nil, fmt.Errorf("%w: none of its TLVs holds an UPDATE", ErrMalformed)
	}
	// The TLV gives the outcome of the negotiation from the router's side, so the
	// neighbour is taken to have agreed to all of it.
	neighbor := open{sends: stated.addPath, receives: stated.addPath}
	changed := (v.AddPath ^ pathIDs(view, &stated, &neighbor)) & stated.addPath
	v.AddPath ^= changed
	v.Proven &^= changed
	return pdu, nil
}

// decode tries the other width of AS numbers on an unreadable path, since FRR
// and GoBGP have both sent two-byte paths without the flag for them.
func (r *Reader) decode(body []byte, view *viewState, as4 bool) ([]rib.Update, error) {
	enc := bgp.Encoding{AS4: as4, AddPath: view.AddPath, Proven: view.Proven}
	updates, err := r.decoder.Decode(body, &enc)
	if err != nil && errors.Is(err, bgp.ErrPath) {
		enc.AS4 = !as4
		// The upper half of a four-byte number, misread, is AS 0.
		again, errAgain := r.secondTry.Decode(body, &enc)
		if errAgain == nil && (len(again) == 0 || !slices.Contains(again[0].Attrs.Path.ASNs, 0)) {
			updates, err = again, nil
		}
	}
	view.AddPath, view.Proven = enc.AddPath, enc.Proven
	return updates, err
}

func (r *Reader) emitRoutes(u *rib.Update, peer rib.Peer, s *session) {
	dump := &s.Views[peer.View].Dump
	switch {
	case u.Kind == rib.EndOfRIB && u.Detail == bgp.IPv6.String():
		dump.endOfRIB(bgp.IPv6)
	case u.Kind == rib.EndOfRIB:
		dump.endOfRIB(bgp.IPv4)
	case len(u.Announced) == 0:
		dump.withdrawal(&r.clock)
	default:
		r.clock.observeRoutes()
		r.ownAS.strip(&u.Attrs.Path, peer, s)
		if r.dumpTimer.inInitialTable(dump, &r.clock, familyOf(u.Announced[0]), len(u.Announced)) {
			r.emitWithdrawals(u, peer, s)
			u.Kind = rib.DumpEntry
		}
	}
	r.emit(u, peer, s.info())
}

// emitWithdrawals moves the withdrawals of u to an update of their own, since a
// dump entry has none.
func (r *Reader) emitWithdrawals(u *rib.Update, peer rib.Peer, s *session) {
	if len(u.Withdrawn) == 0 {
		return
	}
	w := &r.extra[0]
	*w = rib.Update{Kind: rib.Routes, Withdrawn: u.Withdrawn}
	u.Withdrawn = u.Withdrawn[:0]
	r.emit(w, peer, s.info())
}

func familyOf(n rib.NLRI) bgp.Family {
	if n.Prefix.Addr().Is4() {
		return bgp.IPv4
	}
	return bgp.IPv6
}
