package detect

import (
	"maps"
	"slices"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/model"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// addFeatures adds what the background says of an incident.
func (b *Background) addFeatures(d *draft, f *model.Features) {
	if covering := b.feeding(d); len(covering) > 1 {
		all := map[rib.ASN]bool{}
		for _, networks := range covering {
			for _, as := range networks {
				all[as] = true
			}
		}
		f.FeedingNetworks = max(f.FeedingNetworks, len(all))
	}
	if b.RouteObject != nil && d.Kind == Hijack && !d.Class.forged() {
		f.Registered, f.RegisteredFor = b.registered(d)
	}
	f.Corrected = corrected(d, b.Override) || b.Taught != nil && corrected(d, b.Taught(&d.Incident))
}

// feeding returns the networks that fed each source which had data when an incident began.
func (b *Background) feeding(d *draft) map[string][]rib.ASN {
	if len(b.Coverage) < 2 || len(d.Prefixes) == 0 {
		return nil
	}
	sources := map[string][]rib.ASN{}
	for _, c := range b.Coverage {
		if c.OnlyMine && !d.Watched && !slices.Contains(d.Sources, c.Source) {
			continue
		}
		networks := c.IPv6
		if d.Prefixes[len(d.Prefixes)/2].Addr().Is4() {
			networks = c.IPv4
		}
		if !d.Start.Before(c.From) && !d.Start.After(c.To) && len(networks) > 0 {
			sources[c.Source] = networks
		}
	}
	return sources
}

// sampledPrefixes is how many of an incident's prefixes are looked up in the IRR.
const sampledPrefixes = 50

// registered reports whether the suspect has a route object for most prefixes, and the age of the newest.
func (b *Background) registered(d *draft) (found bool, age time.Duration) {
	asked, matched := 0, 0
	for i := 0; i < len(d.Prefixes); i += 1 + len(d.Prefixes)/sampledPrefixes {
		asked++
		since, has := b.RouteObject(d.Prefixes[i], d.SuspectAS, d.Start)
		if !has {
			continue
		}
		matched++
		if old := max(d.Start.Sub(since), time.Second); !since.IsZero() && (age == 0 || old < age) {
			age = old
		}
	}
	return 2*matched > asked, age
}

// corrected reports whether the corrected links account for most of an incident.
// They may make a leaker's neighbour its customer, or link a hijack's suspect to its victim.
func corrected(d *draft, links *asrel.Graph) bool {
	if links == nil {
		return false
	}
	// If the neighbour is another suspect, the link moves the blame, and the leak remains.
	clears := func(neighbor rib.ASN) bool {
		return links.Rel(d.SuspectAS, neighbor) == rib.Customer && !slices.Contains(d.OtherSuspects, neighbor)
	}
	var explained, all uint32
	for _, o := range d.parts {
		for _, t := range o.neighbors {
			all += t.prefixes
			if clears(t.key.First()) || clears(t.key.Second()) {
				explained += t.prefixes
			}
		}
		if d.Kind == Leak {
			continue
		}
		for _, t := range o.victims {
			all += t.prefixes
			// A peer may pass on the victim's routes, but has no business originating them.
			if role := links.Rel(d.SuspectAS, t.key); role != rib.UnknownRole && (d.Class.forged() || role != rib.LateralPeer) {
				explained += t.prefixes
			}
		}
	}
	return 2*explained > all
}

// sourceThatKnew returns a source that had an incident's routes well before it began, or "".
func (b *Background) sourceThatKnew(d *draft) (source string) {
	const askedPrefixes = 3
	several := slices.ContainsFunc(b.Coverage, func(c Coverage) bool { return c.Source != b.Coverage[0].Source })
	if b.SeenBefore == nil || !several || d.Baseline || d.PrefixCount >= largeLeak {
		return ""
	}
	var asked []Example
	for _, e := range d.Examples {
		if len(asked) < askedPrefixes && !slices.ContainsFunc(asked, func(other Example) bool { return other.Prefix == e.Prefix }) {
			asked = append(asked, e)
		}
	}
	unknown := false
	for _, e := range asked {
		i := slices.Index(e.Path, d.SuspectAS)
		if i < 0 {
			return ""
		}
		hops, atEnd := e.Path[i:], true
		if d.Kind == Leak {
			hops, atEnd = e.Path[max(i-1, 0):min(i+2, len(e.Path))], false
		}
		// A source that saw the incident itself has already judged whether it is new.
		source = b.SeenBefore(e.Prefix, hops, atEnd, d.Start.Add(-sameBurst))
		unknown = unknown || source == "" || slices.Contains(d.Sources, source)
	}
	if unknown {
		return ""
	}
	return source
}

// setSourceViews tells what each source saw. event has all the observations, copies included.
func (b *Background) setSourceViews(d *draft, event []*Observation) {
	bySource := map[string][]*Observation{}
	feeding := b.feeding(d)
	for source := range feeding {
		bySource[source] = nil
	}
	for _, o := range event {
		bySource[o.Source] = append(bySource[o.Source], o)
	}
	for _, source := range slices.Sorted(maps.Keys(bySource)) {
		view := SourceView{Source: source, FeedingNetworks: len(feeding[source])}
		seen := Incident{PrefixCount: d.PrefixCount, Peers: d.Peers, Witnesses: d.Witnesses}
		parts := bySource[source]
		if len(parts) > 0 && len(d.Sources) > 1 {
			seen = Incident{}
			_, seen.PrefixCount = allPrefixes(parts)
			seen.setWitnesses(withoutOwnTables(parts))
		}
		if len(parts) > 0 {
			view.Prefixes, view.Peers, view.Networks = seen.PrefixCount, seen.Peers, countNetworks(seen.Witnesses)
		}
		for _, o := range parts {
			if view.Start == nil || o.Start.Before(*view.Start) {
				view.Start = new(o.Start)
			}
			view.FeedingNetworks = max(view.FeedingNetworks, int(o.feedingASes), view.Networks)
		}
		d.BySource = append(d.BySource, view)
	}
}
