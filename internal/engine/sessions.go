package engine

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/rib"
)

func (e *Engine) applyPeerEvent(p *peerState, u *rib.Update) error {
	switch u.Kind {
	case rib.DumpStart:
		return e.addToDump(p, u.Time)
	case rib.PeerDown:
		var errs []error
		for view := range e.views(p) {
			if view == p || view.state != down {
				errs = append(errs, e.endSession(view, u.Time, u.Detail, "the session with "+view.name()+" went down"))
			}
		}
		return errors.Join(errs...)
	case rib.PeerUp:
		return e.startSession(p, u)
	case rib.EndOfRIB:
		e.detector.EndOfRIB(p.id, u.Detail == "IPv6")
		family := ipv4
		if u.Detail == "IPv6" {
			family = ipv6
		}
		if err := e.endRouterTable(p, family); err != nil {
			return err
		}
	}
	return e.record(p, u.Kind, u.Time, u.Detail)
}

// views yields the tables that share p's BGP session, p among them.
func (e *Engine) views(p *peerState) iter.Seq[*peerState] {
	return func(yield func(*peerState) bool) {
		for i := range e.peers {
			a, b := &p.peer, &e.peers[i].peer
			same := a.Addr == b.Addr && (a.Distinguisher == b.Distinguisher || a.Distinguisher == 0 && b.Distinguisher == rib.Multicast) &&
				(a.View == rib.LocRIB) == (b.View == rib.LocRIB) &&
				(a.AS == b.AS || isPlaceholder(a.AS) || isPlaceholder(b.AS))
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
	errs := []error{e.record(p, rib.PeerUp, u.Time, cmp.Or(u.Detail, describeSession(u.Session)))}
	for view := range e.views(p) {
		if u.Session.Router && e.tables.Len(view.id) > 0 {
			errs = append(errs, e.restartTable(view, u.Time))
		}
	}
	e.setState(p, established)
	return errors.Join(errs...)
}

// describeSession says what a router's verdicts depend on, so that a what-if can give them
// again. queries/reports/router_sessions.sql reads it.
func describeSession(s rib.Session) string {
	if !s.Router {
		return ""
	}
	return fmt.Sprintf("local AS%d, role %s", s.LocalAS, s.Role)
}

// endSession empties a table. detail goes into the peer event, and unseen says
// how sight of the routes was lost.
func (e *Engine) endSession(p *peerState, t time.Time, detail, unseen string) error {
	var err error
	if p.inDump {
		// Whether the dump was whole no longer matters, and will not be known.
		p.inDump = false
		err = e.keepStale(p, bothFamilies, "the session went down during the dump")
	} else {
		err = e.abandonTable(p, "the session went down before the table was whole")
	}
	e.flush(p, unseen, func(rib.Key) bool { return true })
	e.forgetTable(p)
	e.setState(p, down)
	return errors.Join(err, e.record(p, rib.PeerDown, t, detail))
}

// inferSession works out from a route what no peer event has said: that a
// disconnected router is sending its table again, or that a session is up.
func (e *Engine) inferSession(p *peerState, u *rib.Update) error {
	if p.state == lost {
		return e.restartTable(p, u.Time)
	}
	e.setState(p, established)
	return nil
}

// MarkLost notes that the router is disconnected. Its routes stay until it
// sends its tables again, or until [Engine.PurgeStale].
func (e *Engine) MarkLost(t time.Time) {
	e.tick(t)
	if e.dump != nil {
		e.dump.noteDamage(true)
		e.unreported = errors.Join(e.unreported, e.endDump())
	}
	for i := range e.peers {
		switch p := &e.peers[i]; p.state {
		case down:
		case lost:
			e.detector.LoseSight(p.id, e.disconnected()) // A checkpoint of release 1.0.0 has them in sight.
		case established:
			e.unreported = errors.Join(e.unreported, e.abandonTable(p, "the connection was lost before the table was whole"))
			e.forgetTable(p)
			e.detector.LoseSight(p.id, e.disconnected())
			e.setState(p, lost)
			p.staleSince = e.clock
		}
	}
}

// PurgeStale ends the sessions that have been lost for at least age, and
// completes new tables that have waited as long for their End-of-RIB. It also
// returns any error that the sink gave [Engine.MarkLost].
func (e *Engine) PurgeStale(t time.Time, age time.Duration) error {
	e.tick(t)
	errs := []error{e.unreported}
	e.unreported = nil
	if e.dump != nil && e.clock.Sub(e.dump.last) >= dumpPause {
		errs = append(errs, e.endDump())
	}
	for i := range e.peers {
		switch p := &e.peers[i]; {
		case p.state == established && !p.inDump:
			errs = append(errs, e.expireRouterTable(p, age))
		case p.state == lost && e.clock.Sub(p.staleSince) >= age:
			errs = append(errs, e.endSession(p, t, "the router stayed out of reach", e.disconnected()))
		}
	}
	return errors.Join(errs...)
}

func (e *Engine) disconnected() string { return "the connection with " + e.source + " was lost" }

// DropAll ends every session.
func (e *Engine) DropAll(t time.Time, why string) error {
	e.tick(t)
	var errs []error
	for i := range e.peers {
		if p := &e.peers[i]; p.state != down {
			errs = append(errs, e.endSession(p, t, why, "the routes of "+e.source+" were dropped: "+why))
		}
	}
	return errors.Join(errs...)
}
