package peerenc

import (
	"slices"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// State is what is known of a session's encoding. It is part of the layout of a BMP recording.
type State struct {
	// Known holds the families for which the session signalled whether it uses
	// path IDs, and Agreed those for which it said that it does.
	Known, Agreed bgp.Family
	// AddPath, Proven and Offered are those of [bgp.Encoding].
	AddPath, Proven, Offered bgp.Family
	// Width is the size of AS numbers that paths have shown, or 0. It holds for
	// messages that state the size StatedWidth.
	Width, StatedWidth uint8
	// TwoByte says that an OPEN lacked the capability for four-byte AS numbers.
	TwoByte bool
	// Reported has a bit for each kind of guess so far.
	Reported uint8
}

// Session follows one direction or view of one session. The zero value has signalled nothing.
type Session struct {
	State
	// OnePlainPrefix says that the sender's software is known to put one prefix in each
	// UPDATE, and to leave out its path ID whatever was negotiated.
	OnePlainPrefix bool
	// unproven keeps the latest UPDATEs of IPv4 and of IPv6 while all fit both ways.
	unproven [2]backlog
}

// Signal records that of the families in known, those in agreed carry path IDs. It
// overrules what was shown only where it differs from the last signal.
func (s *Session) Signal(known, agreed bgp.Family) {
	agreed &= known
	changed := known & (s.Agreed ^ agreed)
	s.Known |= known
	s.Agreed ^= changed
	s.AddPath = s.AddPath&^changed | agreed&changed
	s.Proven &^= changed
	s.forget(changed)
}

// Reading says how an UPDATE was read.
type Reading struct {
	AS4     bool
	AddPath bgp.Family
	// Guess is empty if that is as it was signalled, and else the reason of a [bgp.Guess].
	Guess  string
	Repeat bool
}

// The kinds of guess.
const (
	unexpectedIDs = 1 << iota
	missingIDs
	twoByteASes
	fourByteASes
)

var reasons = [...]string{
	"add-path was not signalled, but the prefixes fit only with path IDs and are read so",
	"add-path was signalled, but the prefixes fit only without path IDs and are read so",
	"four-byte AS numbers were signalled, but the path has two-byte ones and is read so",
	"two-byte AS numbers were signalled, but the path has four-byte ones and is read so",
}

// Decode is [bgp.Decoder.Decode] for an UPDATE whose envelope says whether it has
// four-byte AS numbers. If the message shows that those before it were misread,
// the updates start with their correction.
func (s *Session) Decode(d *bgp.Decoder, body []byte, as4 bool) ([]rib.Update, Reading, error) {
	var guesses uint8
	enc := bgp.Encoding{
		AS4: as4, AddPath: s.AddPath, Proven: s.Proven, Offered: s.Offered | s.Agreed,
		Negotiated: s.Known &^ (s.AddPath ^ s.Agreed),
	}
	if s.otherWidth(asPath(body), as4) {
		enc.AS4, guesses = !as4, fourByteASes
		if as4 {
			guesses = twoByteASes
		}
	}
	settled := enc.Negotiated & enc.Proven
	updates, err := d.Decode(body, &enc)
	if s.OnePlainPrefix && enc.Negotiated&^enc.Proven&families(updates) != 0 && isOnePrefix(updates) {
		enc.Negotiated = 0
		updates, err = d.Decode(body, &enc)
	}
	reading := Reading{AS4: enc.AS4, AddPath: enc.AddPath}

	present := families(updates)
	if present&enc.AddPath&^s.Agreed != 0 {
		guesses |= unexpectedIDs
	}
	if present&s.Agreed&^enc.AddPath != 0 {
		guesses |= missingIDs
	}
	if guesses != 0 {
		reading.Guess, reading.Repeat = s.report(guesses)
	}

	changed := s.AddPath ^ enc.AddPath
	if changed != 0 {
		updates = append(s.correct(changed, enc.AddPath, d.Multicast), updates...)
		s.Offered |= changed & enc.AddPath
	}
	// One odd message, which may be damaged, does not undo what a session has both
	// negotiated and shown. A second in a row does.
	exception := changed & settled
	s.AddPath, s.Proven = enc.AddPath^exception, enc.Proven&^exception
	s.forget(s.Proven | changed)
	if open := present &^ s.Proven &^ changed; open != 0 && err == nil {
		s.keep(open, body, enc.AS4)
	}
	return updates, reading, err
}

// isOnePrefix reports whether the updates are one route whose bytes, path ID and all,
// would also be one prefix. 10.0.0.0/30 has the bytes of a default route with a path ID.
func isOnePrefix(updates []rib.Update) bool {
	if len(updates) != 1 || len(updates[0].Withdrawn)+len(updates[0].Announced) != 1 {
		return false
	}
	route := slices.Concat(updates[0].Withdrawn, updates[0].Announced)[0]
	const idLen = 4
	return (int(route.PathID>>24)+7)/8 == idLen+(route.Prefix.Bits()+7)/8
}

// report picks one of a message's guesses, preferring a kind that is new.
func (s *Session) report(guesses uint8) (reason string, repeat bool) {
	for i := range reasons {
		kind := uint8(1) << i
		if guesses&kind == 0 {
			continue
		}
		reason = reasons[i]
		if s.Reported&kind == 0 {
			s.Reported |= kind
			return reason, false
		}
	}
	return reason, true
}

// families returns those that have routes. A list holds one family, and an update's
// withdrawals at most two lists.
func families(updates []rib.Update) (present bgp.Family) {
	for i := range updates {
		u := &updates[i]
		if len(u.Announced) > 0 {
			present |= FamilyOf(u.Announced[0])
		}
		if n := len(u.Withdrawn); n > 0 {
			present |= FamilyOf(u.Withdrawn[0]) | FamilyOf(u.Withdrawn[n-1])
		}
	}
	return present
}

// FamilyOf returns the address family of a route.
func FamilyOf(route rib.NLRI) bgp.Family {
	if route.Prefix.Addr().Is4() {
		return bgp.IPv4
	}
	return bgp.IPv6
}
