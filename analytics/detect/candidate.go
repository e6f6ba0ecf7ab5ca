package detect

import (
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// finding is the case against one route.
type finding struct {
	class   Class
	suspect rib.ASN
	// victim is whose space or route it is. A forged origin may be a second one.
	victim, alsoVictim rib.ASN
	// contested is the victim's prefix: the route's own, a covering one, or 0.
	contested rib.PrefixID
	// crossing is a leak's two neighbours.
	crossing pair

	signs signs
	about [signCount]rib.ASN
}

func (f *finding) add(s sign, about rib.ASN) {
	f.signs |= 1 << s
	f.about[s] = about
}

func (f *finding) addIf(holds bool, s sign, about rib.ASN) {
	if holds {
		f.add(s, about)
	}
}

func (f *finding) proven() bool { return f.signs&proof != 0 }

func (f *finding) footing() footing {
	switch {
	case f.signs.has(alreadyThere):
		return standing
	case f.signs&ties != 0:
		return explained
	default:
		return fresh
	}
}

// addPlace adds what follows from where the route was seen.
func (f *finding) addPlace(r *route) {
	if !r.Session.Router {
		return
	}
	own := f.suspect == r.Session.LocalAS
	f.addIf(own && r.Peer.View.Outbound(), ownNetwork, 0)
	f.addIf(!own && f.suspect == r.Peer.AS && !r.Peer.View.Outbound() && f.class.LeakType() != 0, directNeighbor, 0)
	f.addIf(own && r.Peer.View == rib.OutPrePolicy, beforePolicy, 0)
}

// addOwnership adds what the context and the history say of the suspect's
// right to the victim's space.
func (d *Detector) addOwnership(f *finding, r *route) {
	suspect, victim := f.suspect, f.victim
	f.addIf(slices.Contains(d.watch.scrubbers, suspect), scrubbing, suspect)
	// Labs and private interconnections number everything privately.
	if p := r.path; isPrivate(p.origin) && p.neighbor != 0 && !isPrivate(p.neighbor) && !isPrivate(victim) {
		f.add(privateOrigin, p.neighbor)
	}
	if victim == 0 {
		return
	}
	f.addIf(d.context.Orgs.Siblings(suspect, victim), sameOrg, victim)
	role := d.context.Graph.Rel(suspect, victim)
	f.addIf(role == rib.Provider || role == rib.Customer, providerOrCustomer, victim)
	if !f.class.forged() {
		linked := role == rib.UnknownRole && (d.knows(d.links, pairOf(suspect, victim)) || d.knows(d.links, pairOf(victim, suspect)))
		f.addIf(linked || d.attests(victim, suspect) || d.attests(suspect, victim), providerOrCustomer, victim)
		upstream := r.path.neighbor
		f.addIf(!f.proven() && (d.context.Graph.Rel(victim, upstream) == rib.Provider || d.knows(d.links, pairOf(upstream, victim))), sameUpstream, upstream)
		f.addIf(f.signs&ties == 0 && d.knows(d.sharers, unordered(suspect, victim)), knownPair, victim)
	}
	f.addIf(f.signs&ties == 0 && f.contested != 0 && d.context.Graph.Degree(victim) > 0, unrelated, victim)
}

// heldBefore reports whether the peer had already sent the covering route
// without this one, which is some sign that this one is new.
func (d *Detector) heldBefore(f *finding, r *route) bool {
	return f.contested != 0 && f.contested != r.PrefixID && d.prefixes[f.contested].since < d.now &&
		d.tables.Get(rib.Key{Peer: r.PeerID, Prefix: f.contested, PathID: r.PathID}).Attrs != 0
}

// addVictim adds what history says of the contested space.
func (d *Detector) addVictim(f *finding, r *route) {
	active := f.contested != 0 && d.announces(f.contested, f.victim)
	f.addIf(active, victimActive, f.victim)
	f.addIf(f.contested != 0 && !active && d.prefixes[f.contested].withdrawn, victimAbsent, f.victim)
	switch informed := d.informed(r.Change); {
	case !informed && r.Old.Attrs == 0 && (f.contested == 0 || d.now-d.first < warmUp && !d.heldBefore(f, r)),
		!r.state.announced && r.state.predates:
		f.add(noBaseline, 0)
	case informed && !r.state.announced && r.arrival == asNews:
		f.add(newPrefix, 0)
	}
}
