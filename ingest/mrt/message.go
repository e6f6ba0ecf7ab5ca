package mrt

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

// The subtypes of BGP4MP that are not messages (RFC 6396, sections 4.4 and B.2.6).
const (
	subStateChange    = 0
	subEntry          = 2
	subStateChangeAS4 = 5
)

// variant says how a subtype of BGP4MP is written. The LOCAL subtypes hold what
// the collector sent.
type variant struct{ known, as4, sent, addPath bool }

var variants = [maxSubtype + 1]variant{
	subStateChange:    {known: true},
	1:                 {known: true},
	subEntry:          {known: true},
	4:                 {known: true, as4: true},
	subStateChangeAS4: {known: true, as4: true},
	6:                 {known: true, sent: true},
	7:                 {known: true, sent: true, as4: true},
	8:                 {known: true, addPath: true},
	9:                 {known: true, addPath: true, as4: true},
	10:                {known: true, addPath: true, sent: true},
	11:                {known: true, addPath: true, sent: true, as4: true},
}

// envelope is what a record says around its message.
type envelope struct {
	variant
	time        time.Time
	peer, local rib.Peer
	// link is the interface index, or 0.
	link uint32
}

func (r *Reader) readBGP4MP(body *fields) error {
	if r.frame.subtype > maxSubtype || !variants[r.frame.subtype].known {
		return r.skipSubtype()
	}
	env := envelope{variant: variants[r.frame.subtype], time: r.time()}
	if r.frame.typ == BGP4MPET {
		env.time = env.time.Add(time.Duration(min(body.number(4), 999_999)) * time.Microsecond)
	}
	if err := r.readPeers(body, &env); err != nil {
		return err
	}
	switch r.frame.subtype {
	case subStateChange, subStateChangeAS4:
		return r.readStateChange(body, &env)
	case subEntry:
		return r.readEntry(body, &env)
	}
	return r.readMessage(body.rest, &env)
}

func (r *Reader) readMessage(b []byte, env *envelope) error {
	typ, message, rest, err := bgp.Message(b)
	reading := peerenc.Reading{AS4: env.as4}
	switch {
	case err != nil:
		if repaired := repairUpdate(r.frame.header, b, r.encoding(env).of(env).AddPath); repaired != nil {
			r.decoder.Skip("UPDATE ends lost by the collector")
			reading, err = r.readUpdate(repaired, env)
		}
	case typ == bgp.TypeOpen:
		r.encoding(env).opened(offeredAddPath(message))
	case typ == bgp.TypeUpdate:
		reading, err = r.readUpdate(message, env)
	}
	r.show(b[:len(b)-len(rest)], env, reading)
	return cmp.Or(err, r.surplus(rest))
}

func (r *Reader) readPeers(body *fields, env *envelope) error {
	env.peer.AS = body.number(asWidth(env.as4))
	env.local.AS = body.number(asWidth(env.as4))
	// Zebra and FRR leave out the rest for a connection that has no peer address.
	statesFollow := len(body.rest) == 4 && (r.frame.subtype == subStateChange || r.frame.subtype == subStateChangeAS4)
	if statesFollow || bytes.HasPrefix(body.rest, []byte{0xff, 0xff, 0xff, 0xff}) { // or the BGP marker does
		env.peer.Addr = r.peerAddr(nil)
		return nil
	}
	env.link = body.number(2)
	afi := uint16(body.number(2))
	family := bgp.Unicast(afi)
	env.peer.Addr = r.peerAddr(body.bytes(addrLen(family)))
	env.local.Addr = r.peerAddr(body.bytes(addrLen(family)))
	switch {
	case body.short:
		return errShort
	case family == 0:
		return fmt.Errorf("its peer has the unknown address family %d", afi)
	case env.sent:
		env.peer.View = rib.OutPostPolicy
	}
	return nil
}

// readBGP reads the type that BGP4MP replaced (RFC 6396, section B.2.1). Its
// messages have no BGP header.
func (r *Reader) readBGP(body *fields) error {
	const update, stateChange, open, notify, keepalive = 1, 3, 5, 6, 7
	env := envelope{time: r.time()}
	env.peer.AS = body.number(2)
	env.peer.Addr = r.peerAddr(body.bytes(4))
	switch sub := r.frame.subtype; {
	case sub == stateChange:
		return r.readStateChange(body, &env)
	case sub == update:
		env.local.AS = body.number(2)
		body.bytes(4) // local address
		if body.short {
			return errShort
		}
		reading, err := r.readUpdate(body.rest, &env)
		r.showBody(bgp.TypeUpdate, body.rest, &env, reading)
		return err
	case sub >= open && sub <= keepalive:
		body.bytes(2 + 4) // local AS and address
		types := [...]byte{open: bgp.TypeOpen, notify: 3, keepalive: 4}
		r.showBody(types[sub], body.rest, &env, peerenc.Reading{})
		return nil
	default:
		return r.skipSubtype()
	}
}

func (r *Reader) readStateChange(body *fields, env *envelope) error {
	step := bgp.Transition{From: bgp.State(body.number(2)), To: bgp.State(body.number(2))}
	if body.short {
		return errShort
	}
	if step.Kind() == rib.PeerDown {
		r.sessionEnded(env.peer)
	}
	r.record.Transition = step
	r.event[0] = rib.Update{
		Kind: step.Kind(), Time: env.time, Peer: env.peer,
		Session: rib.Session{LocalAS: env.local.AS}, Detail: step.String(),
	}
	r.pending = r.event[:]
	return r.surplus(body.rest)
}

func (r *Reader) readUpdate(message []byte, env *envelope) (peerenc.Reading, error) {
	enc := r.encoding(env)
	updates, reading, err := enc.of(env).Decode(&r.decoder, message, env.as4)
	if len(updates) == 0 || updates[0].Kind == rib.EndOfRIB {
		return reading, err
	}
	if reading.Guess != "" {
		r.guess(env.peer, reading.Guess, reading.Repeat)
	}
	r.checkLink(enc, env)
	r.record.AddPath = env.addPath
	for i := range updates {
		u := &updates[i]
		env.peer.Distinguisher = u.Peer.Distinguisher
		u.Time, u.Peer, u.Session = env.time, env.peer, rib.Session{LocalAS: env.local.AS}
		if enc.unmarked.Offered != 0 && bgp.HasPathIDs(u) {
			r.record.AddPath = true
		}
	}
	r.pending = updates
	return reading, err
}
