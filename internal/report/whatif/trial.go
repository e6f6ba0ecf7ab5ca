package whatif

import (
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
		wrongOrigin := is.ROVReason == verify.WrongOrigin || is.ROVReason == verify.AS0
		outcomes = append(outcomes, Outcome{Shift: Shift{ROV, was.ROV.String(), is.ROV.String()}, Origin: path.ROVOrigin, WrongOrigin: wrongOrigin})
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
