package detect

import (
	"cmp"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

// locateLeak names the leaker, and adds each check that the route fails.
func (d *Detector) locateLeak(r *route, f *finding) (t triple, found bool) {
	v, hops := &r.Verdict, r.path.hops
	// ASPAs are the networks' own word, so they overrule inferred relationships.
	if v.Valley && !r.aspaValid() {
		t, found = triple{v.LeakerAS, v.FromAS, v.ToAS}, true
		f.add(valley, v.FromAS)
	}
	if r.aspaInvalid() {
		f.add(aspaInvalid, v.Up.Customer)
		if first, last := d.aspaSuspects(r); first >= 0 {
			// The relationships choose among the ASes that the ASPAs leave open.
			if i := slices.Index(hops, t.leaker); !found || i < last || i > first {
				t, found = r.tripleAt(first), true
				f.signs &^= 1 << valley
			}
		}
	}
	if v.OTC == verify.OTCLeak {
		f.add(otcLeak, r.Attrs.OTC)
		if !found {
			t, found = r.tripleAt(0), true
		}
	}
	if i := r.path.transit; i != 0 && (!found || t.leaker == hops[i]) {
		f.add(unexpectedTransit, 0)
		t, found = r.tripleAt(i), true
	}
	// A collector asks for the full table, so giving it one is no leak.
	toCollector := !r.Session.Router && t.leaker == hops[0] && (r.Role == rib.Provider || r.Role == rib.UnknownRole)
	// A path that returns to the AS that it came from is a loop or is poisoned.
	return t, found && !toCollector && t.from != t.to
}

// aspaSuspects returns the range of places in the path, from the origin's side,
// where the ASPAs allow the leaker to be. first is -1 if there is none.
func (d *Detector) aspaSuspects(r *route) (first, last int) {
	hops := r.path.hops
	first, last = slices.Index(hops, r.Verdict.Up.NotProvider), max(slices.Index(hops, r.Verdict.Down.NotProvider), 0)
	// An AS that passed the route to an attested customer did no wrong.
	for first > last && d.attests(hops[first-1], hops[first]) {
		first--
	}
	return first, last
}

// tripleAt returns the AS at a place in the path with its two neighbours.
func (r *route) tripleAt(i int) triple {
	hops := r.path.hops
	t := triple{leaker: hops[i], from: r.Attrs.OTC, to: r.Session.LocalAS}
	if i+1 < len(hops) {
		t.from = hops[i+1]
	}
	if i > 0 {
		t.to = hops[i-1]
	} else if r.Peer.View.Outbound() {
		t.to = r.Peer.AS
	}
	return t
}

// leakClass finds the type of RFC 7908. A neighbour that nothing is known of
// counts as a provider.
func (d *Detector) leakClass(r *route, t triple) Class {
	from, to := d.roleOf(t.leaker, t.from), d.roleOf(t.leaker, t.to)
	if t.leaker == r.path.hops[0] && r.Role != rib.UnknownRole {
		to = r.Role
		if !r.Peer.View.Outbound() {
			to = to.Reverse()
		}
	}
	if from == rib.UnknownRole || to == rib.UnknownRole {
		if v, found := d.context.Graph.Valley(r.path.hops); found && v.Leaker == t.leaker {
			from, to = cmp.Or(from, v.FromRole), cmp.Or(to, v.ToRole)
		}
	}
	lateral := func(role rib.Role) bool { return role >= rib.LateralPeer }
	switch {
	case lateral(from) && lateral(to):
		return PeerToPeer
	case lateral(from):
		return PeerToProvider
	case lateral(to):
		return ProviderToPeer
	default:
		return ProviderToProvider
	}
}

// roleOf returns what a neighbour is to a leaker.
func (d *Detector) roleOf(leaker, neighbor rib.ASN) rib.Role {
	if providers, attested := d.providers(leaker); slices.Contains(providers, neighbor) {
		return rib.Provider
	} else if attested {
		return rib.LateralPeer
	}
	return d.context.Graph.Rel(leaker, neighbor)
}
