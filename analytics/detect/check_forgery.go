package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// transitCustomers is the number of customers from which a new one is no surprise.
const transitCustomers = 20

// findForgery looks at the link in front of the origin. It gets the case
// against the origin itself, if there is one, and returns the sighting that
// replaces it, or nil.
func (q *inquiry) findForgery(against *finding, suspicious bool) *sighting {
	d, p := q.d, q.path
	unexpected := q.unexpectedUpstream()
	if p.linkKnown && !unexpected {
		return nil
	}
	key := pairOf(p.neighbor, p.origin)
	link, seen := d.links[key]
	if !unexpected && (seen && link.normal(d.now) || q.linkIsOnRecord()) {
		d.rememberLink(key, accepted)
		p.linkKnown = true
		return nil
	}
	f := finding{class: ForgedOrigin, suspect: p.neighbor, victim: p.origin}
	f.addIf(unexpected, unexpectedUpstream, p.origin)
	// A prefix that the origin itself announces too long says nothing of the link.
	f.addIf(q.rovInvalid() && !q.known(), rovInvalid, 0)
	if s := d.hijackOf(q.PrefixID, f.suspect, true); s != nil && s.origin == p.origin {
		f.contested = s.contested
		q.addRoute(&f)
		return d.support(s, &f, q.route)
	}
	inDispute := seen && link.trust == disputed
	switch {
	case unexpected:
	case suspicious && !q.originIsKin(against):
		if !inDispute {
			d.rememberLink(key, provisional)
		}
		return nil
	case inDispute:
	case q.arrival != asNews || !q.originIsPlausible(against) || !q.wouldHaveSeenLink(link):
		d.rememberLink(key, d.tableTrust(q.route))
		return nil
	}
	q.describeForgery(&f)
	f.addIf(!p.linkKnown && !f.signs.has(alreadyThere), newNeighbor, p.origin)
	f.addIf(seen && link.trust == lapsed && !f.proven(), recurring, 0)
	if !p.linkKnown {
		d.rememberLink(key, disputed)
	}
	// A forged more-specific must not pass into history as the origin's own.
	if f.class == ForgedOrigin {
		d.setClaim(q.route, accepted)
	} else if q.prior.as == 0 {
		d.setClaim(q.route, lapsed)
	}
	s := d.sight(d.episodeFor(Hijack, &f), &f, q.route, true)
	s.origin = p.origin
	return s
}

// unexpectedUpstream reports whether the watch list rules the neighbour out.
// The origin's customers and peers, and our other ASes, need not be listed.
func (q *inquiry) unexpectedUpstream() bool {
	p, upstreams := q.path, q.expected.Upstreams
	if len(upstreams) == 0 {
		upstreams = p.upstreams
	}
	if len(upstreams) == 0 || p.neighbor == 0 || slices.Contains(upstreams, p.neighbor) || slices.Contains(q.expected.Origins, p.neighbor) {
		return false
	}
	role := q.d.context.Graph.Rel(p.origin, p.neighbor)
	return !q.d.watch.hasAS(p.neighbor) && role != rib.Customer && role != rib.LateralPeer
}

// linkIsOnRecord reports whether something other than history knows the link.
func (q *inquiry) linkIsOnRecord() bool {
	d, p := q.d, q.path
	// A router has the session itself, and AS_TRANS may stand for anyone.
	return q.Session.Router && p.neighbor == q.Session.LocalAS || p.neighbor == asTrans ||
		d.context.Graph.Rel(p.neighbor, p.origin) != rib.UnknownRole || d.context.Graph.IsRouteServer(p.neighbor) ||
		d.attests(p.origin, p.neighbor) || d.attests(p.neighbor, p.origin) ||
		slices.Contains(q.expected.Upstreams, p.neighbor) || slices.Contains(p.upstreams, p.neighbor)
}

// originIsKin reports whether the origin is the holder's sibling or customer.
func (q *inquiry) originIsKin(against *finding) bool {
	return against.signs.has(sameOrg) || q.held != 0 && q.d.context.Graph.Rel(q.holder.as, q.path.origin) == rib.Customer
}

// originIsPlausible reports whether the origin is one that a forger would choose.
func (q *inquiry) originIsPlausible(against *finding) bool {
	return q.known() || q.vouched() || q.ownCover != 0 || q.originIsKin(against)
}

// wouldHaveSeenLink reports whether it means anything that the link was absent
// until it appeared. With updates alone, most links are simply yet to be seen.
func (q *inquiry) wouldHaveSeenLink(link memory) bool {
	d, p := q.d, q.path
	// A collector's peer shows it peerings that nobody else can see.
	onRecord := d.context.Graph.Degree(p.origin) > 0 && (q.Session.Router || p.neighbor != q.Peer.AS)
	appeared, since := cmp.Or(link.since, d.now), q.historyBegan(link, onRecord)
	hasHistory := since != 0 && (since < appeared || link.since == 0)
	switch {
	case q.Event == rib.Rescore:
		return false
	case q.splInvalid(), hasHistory && q.aspaInvalid() && q.Verdict.Up.Customer == p.origin:
		return true
	case d.informed(q.Change):
		// A new prefix arrives through each of its upstreams in turn.
		arriving := q.known() && d.now-since < probation && q.Old.Attrs == 0
		return hasHistory && !arriving || onRecord && link.since == 0
	case !q.known():
		return hasHistory && since < appeared || onRecord && q.authority.named && !q.authority.exact
	default:
		// Whatever replaces a leak is more likely the usual route coming back.
		return since+probation <= appeared && q.Old.Tag == 0 && (onRecord || q.Old.Attrs != 0)
	}
}

// historyBegan returns since when the route's space has been known with other
// neighbours in front of this origin, or 0.
func (q *inquiry) historyBegan(link memory, onRecord bool) instant {
	d, origin := q.d, q.path.origin
	others := d.neighborsOf[origin]
	if link.since != 0 && link.trust < disputed {
		others--
	}
	switch {
	case q.known():
		return q.prior.since
	case q.ownCover != 0:
		return d.claimOf(q.ownCover, origin).since
	case q.held != 0 && (onRecord || others > 0 || !q.vouched()):
		// Space may move to an origin with a ROA of which nothing else is known.
		return q.holder.since
	}
	return 0
}

func (q *inquiry) describeForgery(f *finding) {
	d, p := q.d, q.path
	f.contested = q.PrefixID
	switch {
	case q.known():
	case q.ownCover != 0 && q.held == 0:
		f.class, f.contested = ForgedOriginSubprefix, q.ownCover
	case q.held != 0:
		f.victim, f.alsoVictim, f.contested = q.holder.as, p.origin, q.held
		if q.held != q.PrefixID {
			f.class = ForgedOriginSubprefix
		}
	case q.authority.named && !q.authority.exact:
		f.class, f.contested = ForgedOriginSubprefix, 0
	case q.expected.Prefix.IsValid() && q.Prefix.Bits() > q.expected.Prefix.Bits() && !q.authority.exact:
		f.class, f.contested = ForgedOriginSubprefix, 0
	default:
		f.contested = 0
	}
	q.addRoute(f)
	d.addOwnership(f, q.route)
	f.addIf(d.context.Orgs.Siblings(f.suspect, p.origin), sameOrg, p.origin)
	linkProven := f.signs&proof&^(1<<rovInvalid) != 0
	if n := d.customers(f.suspect); n > 0 && !linkProven {
		f.signs &^= 1 << unrelated
		f.addIf(n < transitCustomers, sellsTransit, 0)
		f.addIf(n >= transitCustomers, transitNeighbor, 0)
	}
	if q.arrival != asNews && f.proven() {
		f.add(alreadyThere, 0)
		return
	}
	if f.class == ForgedOriginSubprefix {
		f.addIf(f.contested != 0, moreSpecific, f.victim)
		f.addIf(q.rovValid() && q.authority.holder != 0 && !q.authority.exact, looseROA, p.origin)
	}
	d.addVictim(f, q.route)
	f.addIf(!d.informed(q.Change) && !linkProven, noBaseline, 0)
}
