package engine

import (
	"errors"
	"iter"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

// asTrans stands in for a four-byte AS in two-byte fields (RFC 6793).
const asTrans = 23456

func (e *Engine) applyPeerEvent(p *peerState, u *rib.Update) error {
	switch u.Kind {
	case rib.DumpStart:
		// One dump may come as several files, such as one for each family.
		if u.Time.Equal(p.dumpTime) && p.state == established {
			return nil
		}
		return e.startDump(p, u.Time)
	case rib.PeerDown:
		var errs []error
		for view := range e.views(p) {
			if view == p || view.state != down {
				errs = append(errs, e.endSession(view, u.Time, u.Detail))
			}
		}
		return errors.Join(errs...)
	case rib.PeerUp:
		return e.startSession(p, u)
	case rib.EndOfRIB:
		e.detector.EndOfRIB(p.id, u.Detail == "IPv6")
		if u.Detail == "IPv6" {
			e.removeStale(p, ipv6)
		} else {
			e.removeStale(p, ipv4)
		}
	}
	return e.record(p, u.Kind, u.Time, u.Detail)
}

// views yields the tables that share p's BGP session, p among them.
func (e *Engine) views(p *peerState) iter.Seq[*peerState] {
	unknown := func(as rib.ASN) bool { return as == 0 || as == asTrans }
	return func(yield func(*peerState) bool) {
		for i := range e.peers {
			a, b := &p.peer, &e.peers[i].peer
			same := a.Addr == b.Addr && (a.Distinguisher == b.Distinguisher || a.Distinguisher == 0 && b.Distinguisher == rib.Multicast) &&
				(a.View == rib.LocRIB) == (b.View == rib.LocRIB) &&
				(a.AS == b.AS || unknown(a.AS) || unknown(b.AS))
			if same && !yield(&e.peers[i]) {
				return
			}
		}
	}
}

func (e *Engine) record(p *peerState, kind rib.Kind, t time.Time, detail string) error {
	return e.sink.PeerEvent(store.PeerEvent{Time: t, Input: e.input, Source: e.source, Peer: p.peer, Kind: kind, Detail: detail})
}

func (e *Engine) setState(p *peerState, state sessionState) {
	if p.state != state {
		p.state, p.since = state, e.clock
	}
}

// startSession expects a router to send its tables afresh after a Peer Up.
func (e *Engine) startSession(p *peerState, u *rib.Update) error {
	errs := []error{e.record(p, rib.PeerUp, u.Time, u.Detail)}
	for view := range e.views(p) {
		if u.Session.Router && e.tables.Len(view.id) > 0 {
			errs = append(errs, e.startDump(view, u.Time))
		}
	}
	e.setState(p, established)
	return errors.Join(errs...)
}

func (e *Engine) endSession(p *peerState, t time.Time, why string) error {
	e.flush(p, func(rib.Key, rib.NLRI) bool { return true })
	p.replacing = 0
	e.setState(p, down)
	return e.record(p, rib.PeerDown, t, why)
}

func (e *Engine) startDump(p *peerState, t time.Time) error {
	if e.tables.Len(p.id) > 0 {
		e.tables.MarkStale(p.id)
		p.replacing, p.dumpInput, p.staleSince = bothFamilies, e.input, e.clock
	}
	p.dumpTime = t
	e.setState(p, established)
	return e.record(p, rib.DumpStart, t, "")
}

// inferSession works out from a route what no peer event has said: that a
// disconnected router is sending its table again, that a session is up, or that
// a file's table dump is over because its updates have begun.
func (e *Engine) inferSession(p *peerState, u *rib.Update) error {
	switch {
	case p.state == lost:
		return e.startDump(p, u.Time)
	case p.state == down:
		e.setState(p, established)
	case u.Kind == rib.Routes && !u.Session.Router && p.dumpInput == e.input:
		e.removeStale(p, bothFamilies)
	}
	return nil
}

// removeStale removes the routes that a new table did not repeat.
func (e *Engine) removeStale(p *peerState, which families) {
	which &= p.replacing
	if which != 0 {
		e.flush(p, func(key rib.Key, n rib.NLRI) bool { return familyOf(n)&which != 0 && e.tables.Stale(key) })
		p.replacing &^= which
	}
}

// flush removes routes without a withdrawal row for each. Queries take the peer
// event as their end.
func (e *Engine) flush(p *peerState, chosen func(rib.Key, rib.NLRI) bool) {
	e.begin(p, rib.Withdraw, e.clock, nil, 0)
	e.change.Flushed = true
	for key := range e.tables.Routes(p.id) {
		route := store.Route{NLRI: rib.NLRI{Prefix: e.tables.Prefix(key.Prefix), PathID: key.PathID}}
		if chosen(key, route.NLRI) {
			e.observe(p, key, &route)
			e.tables.Delete(key)
		}
	}
}

// EndInput completes the table dumps that an input began.
func (e *Engine) EndInput(input uint32) {
	for i := range e.peers {
		if p := &e.peers[i]; p.dumpInput == input {
			e.removeStale(p, bothFamilies)
		}
	}
}

// MarkLost notes that the router is disconnected. Its routes stay until it
// sends its tables again, or until [Engine.PurgeStale].
func (e *Engine) MarkLost(t time.Time) {
	e.tick(t)
	for i := range e.peers {
		if p := &e.peers[i]; p.state == established {
			e.setState(p, lost)
			p.staleSince = e.clock
		}
	}
}

// PurgeStale ends the sessions that have been lost for at least age, and
// completes new tables that have waited as long for their End-of-RIB.
func (e *Engine) PurgeStale(t time.Time, age time.Duration) error {
	e.tick(t)
	var errs []error
	for i := range e.peers {
		switch p := &e.peers[i]; {
		case e.clock.Sub(p.staleSince) < age:
		case p.state == lost:
			errs = append(errs, e.endSession(p, t, "the router stayed out of reach"))
		default:
			e.removeStale(p, bothFamilies)
		}
	}
	return errors.Join(errs...)
}

// DropAll ends every session.
func (e *Engine) DropAll(t time.Time, why string) error {
	e.tick(t)
	var errs []error
	for i := range e.peers {
		if p := &e.peers[i]; p.state != down {
			errs = append(errs, e.endSession(p, t, why))
		}
	}
	return errors.Join(errs...)
}
