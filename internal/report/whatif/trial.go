package whatif

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// Setting is all that a verdict depends on, apart from the route and the RPKI.
type Setting struct {
	// Verify is used without its policy, which other networks do not share.
	Verify verify.Config
	// Rel says what b is to a, by the relationships and the published ASPAs.
	Rel func(a, b rib.ASN) rib.Role
	// Graph gives a router's neighbours their roles. It may be nil.
	Graph *asrel.Graph
}

// The indexes of the pairs in a [Trial].
const (
	before = iota
	after
)

// Trial validates routes with the RPKI data before and after a change. It is for one goroutine.
type Trial struct {
	// Changes says which routes need to be tried.
	Changes rpki.Changes

	snapshots [2]*rpki.Snapshot
	judges    [2]*verify.Judge
	networks  [2]Network
	rel       func(a, b rib.ASN) rib.Role

	neighbors map[*Table]*verify.Neighbor
	// ways remembers [Trial.onTheWay], by the text of a path.
	ways map[string]Outcome
	hops []rib.ASN
	text []byte
}

// NewTrial returns the trial of a change to the published payloads, which may be nil.
//
// A kind of payload that only the change has counts as an empty list before it. Else the first
// ASPA would seem to change every route, from unchecked to unknown.
func NewTrial(published *rpki.Snapshot, change func(rpki.Payloads) rpki.Payloads, s Setting) *Trial {
	was := published.Payloads()
	is := change(was)
	is.HasVRPs = was.HasVRPs || is.HasVRPs || len(is.VRPs) > 0
	is.HasASPAs = was.HasASPAs || is.HasASPAs || len(is.ASPAs) > 0
	is.HasPrefixLists = was.HasPrefixLists || is.HasPrefixLists || len(is.PrefixLists) > 0
	reusable := was.HasVRPs && was.HasASPAs == is.HasASPAs && was.HasPrefixLists == is.HasPrefixLists
	was.HasVRPs, was.HasASPAs, was.HasPrefixLists = is.HasVRPs, is.HasASPAs, is.HasPrefixLists
	if slices.Equal(was.VRPs, is.VRPs) {
		was.VRPs, is.VRPs, reusable = nil, nil, false // They are nearly all of an export, and take long to index.
	}
	if !reusable {
		published = rpki.NewSnapshot(was)
	}
	t := &Trial{
		snapshots: [2]*rpki.Snapshot{published, rpki.NewSnapshot(is)}, rel: s.Rel,
		neighbors: map[*Table]*verify.Neighbor{}, ways: map[string]Outcome{},
	}
	t.Changes = rpki.Diff(t.snapshots[before], t.snapshots[after])
	s.Verify.Policy = nil
	for i, snap := range t.snapshots {
		t.judges[i], t.networks[i] = verify.NewJudge(s.Verify, snap, s.Graph), NewNetwork(snap)
	}
	return t
}

// Try appends what the change does to a route.
func (t *Trial) Try(outcomes []Outcome, r *Route) []Outcome {
	from := t.neighbors[r.From]
	if from == nil {
		from = new(t.judges[before].Neighbor(r.From.Source, r.From.Peer, r.From.Session))
		t.neighbors[r.From] = from
	}
	attrs := r.attrs()
	var verdicts [2]verify.Verdict
	var path verify.PathVerdict
	for i, judge := range t.judges {
		path = judge.Path(from, &attrs, r.Prefix.Addr().Is6())
		verdicts[i] = judge.Route(from, &path, r.Prefix)
	}
	was, is := &verdicts[before], &verdicts[after]
	if was.ROV != is.ROV {
		outcomes = append(outcomes, Outcome{Shift: Shift{ROV, was.ROV.String(), is.ROV.String()}, Origin: path.ROVOrigin})
	}
	if was.SPL != is.SPL {
		outcomes = append(outcomes, Outcome{Shift: Shift{SPL, was.SPL.String(), is.SPL.String()}, Origin: path.Origin})
	}
	if was.ASPA != is.ASPA {
		outcomes = append(outcomes, Outcome{Shift: Shift{ASPA, was.ASPA.String(), is.ASPA.String()}, Origin: path.Origin})
	}
	if way := t.onTheWay(r.Path); way.Before != way.After {
		way.Origin = path.Origin
		outcomes = append(outcomes, way)
	}
	return outcomes
}

func (t *Trial) onTheWay(path rib.Path) Outcome {
	if len(t.Changes.Customers) == 0 || path.HasSet() { // A path with a set is invalid whatever is published.
		return Outcome{}
	}
	t.text = path.AppendTo(t.text[:0])
	way, known := t.ways[string(t.text)]
	if known {
		return way
	}
	t.hops = path.AppendHops(t.hops[:0])
	way = t.follow(t.hops)
	t.ways[string(t.text)] = way
	return way
}

// follow lets each AS on a path verify it.
//
// A link that is not known is not safe. Say that a new ASPA of AS64496 lacks AS64501 in 64502 64501 64496.
// Unless AS64501 is known to be a peer or a customer of AS64496, it may be a forgotten provider. Then
// the route may be rejected, unless AS64502 is known to be a customer of AS64501.
func (t *Trial) follow(hops []rib.ASN) Outcome {
	formerly, is := t.firstRejecter(before, hops, t.rel), t.firstRejecter(after, hops, t.rel)
	switch {
	case formerly != 0 && is == 0:
		return Outcome{Shift: Shift{OnTheWay, Rejected, Accepted}, By: formerly}
	case formerly != 0:
		return Outcome{}
	case is != 0:
		return Outcome{Shift: Shift{OnTheWay, Accepted, Rejected}, By: is}
	}
	for i := 1; i < len(hops); i++ {
		if !t.lacks(after, hops[i], hops[i-1]) || t.lacks(before, hops[i], hops[i-1]) {
			continue
		}
		if role := t.rel(hops[i], hops[i-1]); role != rib.UnknownRole && role != rib.Provider {
			continue
		}
		atWorst := func(a, b rib.ASN) rib.Role { return cmp.Or(t.rel(a, b), rib.Customer) }
		if by := t.firstRejecter(after, hops, atWorst); by != 0 {
			return Outcome{Shift: Shift{OnTheWay, Accepted, MaybeRejected}, By: by}
		}
	}
	return Outcome{}
}

// lacks reports whether customer has an ASPA that does not list provider.
func (t *Trial) lacks(when int, customer, provider rib.ASN) bool {
	return t.judges[when].Authorized(customer, provider, false) == verify.Unauthorized
}

// firstRejecter returns 0 if there is none.
func (t *Trial) firstRejecter(when int, hops []rib.ASN, rel func(a, b rib.ASN) rib.Role) rib.ASN {
	for i := range t.networks[when].Rejecters(hops, rel) {
		return hops[i]
	}
	return 0
}

// Uncovered returns the outermost prefixes that a ROA covers before the change, and none after it.
func (t *Trial) Uncovered() []netip.Prefix {
	uncovered := []netip.Prefix{}
	if len(t.Changes.Prefixes) == 0 {
		return uncovered
	}
	for vrp := range t.snapshots[before].VRPs() {
		if n := len(uncovered); n > 0 && uncovered[n-1].Overlaps(vrp.Prefix) {
			continue
		}
		if t.Changes.AffectsPrefix(vrp.Prefix) && t.snapshots[after].Coverage(vrp.Prefix, 0) == 0 {
			uncovered = append(uncovered, vrp.Prefix)
		}
	}
	return uncovered
}
