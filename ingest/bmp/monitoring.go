package bmp

import (
	"bytes"
	"fmt"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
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
		r.showUndecoded(m, m.body)
		return err
	}
	view := &s.Views[m.peer.View]
	pdu := m.body
	if m.version == 4 && !bytes.HasPrefix(pdu, []byte(bgpMarker)) {
		pdu, err = view.readTLVs(pdu, m.peer.View, r.observer.OnMessage != nil)
		if err != nil {
			r.showUndecoded(m, m.body)
			return err
		}
	}
	// What follows the UPDATE is a vendor's TLVs.
	kind, body, _, err := bgp.Message(pdu)
	if err == nil && kind != bgp.TypeUpdate {
		err = fmt.Errorf("%w: route monitoring holds a BGP message of type %d, not an UPDATE", ErrMalformed, kind)
	}
	if err != nil {
		r.showUndecoded(m, pdu)
		return err
	}
	r.dumpTimer.observe(r.clock.now())
	view.Encoding.OnePlainPrefix = r.ownAS.frr
	updates, reading, err := view.Encoding.Decode(&r.decoder, body, m.as4)
	if reading.Guess != "" {
		r.guess(m.peer, reading.Guess, reading.Repeat)
	}
	r.showMonitored(m, pdu, s, reading)
	for i := range updates {
		r.emitRoutes(&updates[i], m.peer, s)
	}
	return err
}

// readTLVs returns the UPDATE of a version 4 message. If the message says whether
// it uses add-path, that replaces what the OPENs said. shown is true if messages
// go to an observer.
func (v *viewState) readTLVs(tlvs []byte, view rib.View, shown bool) (pdu []byte, err error) {
	stated := open{keepEntries: shown}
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
	neighbor := open{sends: stated.addPath, receives: stated.addPath, addPathEntries: bothWays(stated.addPathEntries)}
	v.Encoding.Signal(stated.addPath, pathIDs(view, &stated, &neighbor))
	v.noteOtherFamilies(view, &stated, &neighbor)
	return pdu, nil
}

func (r *Reader) emitRoutes(u *rib.Update, peer rib.Peer, s *session) {
	dump := &s.Views[peer.View].Dump
	own := isOwnTable(s)
	if own {
		r.ownTables.open(dump, &r.clock)
	}
	family := familyOf(u)
	switch {
	case u.Kind == rib.EndOfRIB:
		dump.endOfRIB(family)
	case len(u.Announced) == 0:
		dump.withdrawal(&r.clock)
	default:
		r.clock.observeRoutes()
		r.ownAS.strip(&u.Attrs.Path, peer, s)
		if r.dumpTimer.inInitialTable(dump, &r.clock, family, len(u.Announced)) ||
			own && peer.View == rib.LocRIB && r.ownTables.follows(dump, &r.clock, family) {
			r.emitWithdrawals(u, peer, s)
			u.Kind = rib.DumpEntry
		}
	}
	if s.Up {
		r.ownTables.observe(u, family, r.clock.now())
	}
	r.emit(u, peer, s.info())
	// Where no initial table was seen to begin, the route may be part of one.
	if u.Kind == rib.Routes && dump.Up != 0 {
		dateLive(u)
	}
}

// dateLive dates an event no earlier than its receipt. When a pre-policy route is
// replaced, FRR repeats the timestamp of the first one.
func dateLive(u *rib.Update) {
	if u.Time.Before(u.Received) {
		u.Time = u.Received
	}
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

// familyOf returns the family of an update's announcements, or else of its first withdrawal.
func familyOf(u *rib.Update) bgp.Family {
	switch {
	case len(u.Announced) > 0:
		return peerenc.FamilyOf(u.Announced[0])
	case len(u.Withdrawn) > 0:
		return peerenc.FamilyOf(u.Withdrawn[0])
	case u.Detail == bgp.IPv6.String():
		return bgp.IPv6
	}
	return bgp.IPv4
}
