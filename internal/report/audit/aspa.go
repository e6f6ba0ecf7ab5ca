package audit

import (
	"cmp"
	"maps"
	"slices"

	"github.com/leakscope/leakscope/internal/proposal"
	"github.com/leakscope/leakscope/internal/report/whatif"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

// Rejection is a path that an ASPA makes invalid.
type Rejection struct {
	Path
	// By is the first network that would reject it, or 0 for the observer.
	By rib.ASN `json:"rejected_by"`
	// Maybe says that this depends on a link whose kind is not known.
	Maybe bool `json:"maybe,omitzero"`

	// onlyOnTheWay says that the observer would not find the path invalid.
	onlyOnTheWay bool
}

// ASPA is the result of auditing an AS's providers.
type ASPA struct {
	// Published is nil if the AS has no ASPA.
	Published []rib.ASN `json:"published"`
	// Proposed is empty if no ASPA is suggested.
	Proposed []rib.ASN `json:"proposed"`
	// First says what must come before an ASPA is published. It is "" if the suggestion is safe now.
	First    string     `json:"first,omitempty"`
	Doubtful []Doubtful `json:"doubtful,omitempty"`
	// Draft takes the place of Proposed if it would turn a stored verdict invalid, or stop a path that has no valley.
	Draft     []rib.ASN  `json:"draft,omitempty"`
	Neighbors []Neighbor `json:"providers"`
	// Rejected are the paths that the proposal makes invalid and that are not
	// invalid without an ASPA of this AS, the most prefixes first.
	Rejected []Rejection `json:"would_be_invalid"`
	// DisputedPaths counts the paths that suggest no provider, since they are
	// part of Incidents.
	DisputedPaths int      `json:"disputed_paths"`
	Incidents     []string `json:"disputed_by,omitempty"`
}

// Doubtful is a neighbour that is not taken for a provider, and yet carried routes as only a provider should.
type Doubtful struct {
	AS rib.ASN `json:"as"`
	// Role is what it is to the audited AS, by the relationships.
	Role rib.Role `json:"role"`
	// Paths counts those that the draft would make invalid. Example has the most prefixes.
	Paths   int  `json:"paths"`
	Example Path `json:"example"`
}

// PathsSeen is what the audit of an ASPA works on.
type PathsSeen struct {
	// Paths are those through the AS, the most prefixes first.
	Paths []Path
	// Sampled says that there are more.
	Sampled bool
	// Tables are those whose peer may be other than a provider. A path that begins with
	// such a peer is verified as its receiver would.
	Tables  []*whatif.Table
	Verify  verify.Config
	Caveats Caveats
}

// Providers compares the paths through an AS with its published ASPA, and tries
// a proposed one on them. A nil proposal stands for the published providers and
// all the likely ones. That errs on the safe side: leaving out a real provider makes
// good routes invalid, whereas listing a false one only lets some leaks through.
func Providers(data Data, as rib.ASN, seen PathsSeen, proposed []rib.ASN) ASPA {
	a := ASPA{Proposed: []rib.ASN{}, Rejected: []Rejection{}}
	if providers, attested := data.RPKI.Providers(as, rpki.BothFamilies); attested {
		a.Published = append([]rib.ASN{}, providers...)
	}
	for _, path := range seen.Paths {
		if path.Incident != "" && path.LeftBy(as) {
			a.Incidents = append(a.Incidents, path.Incident)
		}
	}
	a.DisputedPaths = len(a.Incidents)
	a.Incidents = slices.Compact(slices.Sorted(slices.Values(a.Incidents)))
	neighbors := data.upstreams(as, seen.Paths)
	if proposed == nil {
		a.suggest(data, as, seen, neighbors)
	} else {
		a.Proposed = providerSet(as, proposed)
		a.Rejected = data.rejected(as, a.Proposed, seen)
	}
	a.list(neighbors)
	return a
}

// suggest proposes an ASPA if that is safe. It never drops a published provider, so
// only a first ASPA can make a route invalid.
func (a *ASPA) suggest(data Data, as rib.ASN, seen PathsSeen, neighbors map[rib.ASN]Neighbor) {
	var likely []rib.ASN
	for _, n := range neighbors {
		if n.Basis != NoBasis {
			likely = append(likely, n.AS)
		}
	}
	if reason := data.cannotTell(as, seen, len(likely)); reason != "" {
		if a.Published == nil {
			a.First = reason
			return
		}
		likely = nil
	}
	draft := providerSet(as, slices.Concat(a.Published, likely))
	rejected := data.rejected(as, draft, seen)
	if a.Published == nil {
		a.Doubtful = data.doubtful(as, draft, rejected)
	}
	if len(a.Doubtful) > 0 {
		var ases []rib.ASN
		for _, d := range a.Doubtful {
			ases = append(ases, d.AS)
		}
		a.First = "It would stop routes via " + NameASes(ases) + " that are part of no medium or high incident. First find out whether each is " +
			"your provider, perhaps as a backup, and add it if so. If not, it leaks your routes, which the ASPA is there to stop."
	}
	if len(a.Doubtful) > 0 && slices.ContainsFunc(rejected, data.mayBeGood) {
		a.Draft = draft
		return
	}
	if a.Published == nil && data.Graph.Len() == 0 {
		a.First = cmp.Or(a.First, "Without AS relationships it lists only the neighbours that were seen, and a provider may be missing. First compare it with your contracts.")
	}
	a.Proposed, a.Rejected = draft, rejected
}

// mayBeGood reports whether a rejected path is more than a leak that the ASPA stops on the way. Take
// 64502 64501 64496 64501, in which AS64501 has put its provider AS64496 to keep the route from it.
// That is no leak, and yet AS64502 would reject it if AS64496 had an ASPA.
func (data Data) mayBeGood(r Rejection) bool {
	_, valley := data.Graph.Valley(r.Hops)
	return r.Incident == "" && (!r.onlyOnTheWay || !valley)
}

// cannotTell says why the data cannot show the providers of an AS, or returns "".
func (data Data) cannotTell(as rib.ASN, seen PathsSeen, likely int) string {
	const ownList = " Try the list from your contracts with --propose."
	// An AS that only originates has providers, and they are among the neighbours that a table shows.
	carriesOthers := slices.ContainsFunc(seen.Paths, func(p Path) bool { return p.Hops[len(p.Hops)-1] != as })
	switch {
	case data.Graph.Len() == 0 && (carriesOthers || seen.Caveats.Has(NoTableDump)):
		return "Without AS relationships, its providers cannot be told from its peers and customers, and a link that is not known is not safe. First give --as-rel." + ownList
	case seen.Sampled:
		return "It is on too many paths to try them all. First narrow the time with --from."
	case likely == 0 && !data.Graph.IsTransitFree(as):
		return "Nothing shows a provider, and the AS is not known to be transit-free. An ASPA with no provider would make its routes invalid." + ownList
	case !slices.ContainsFunc(seen.Paths, func(p Path) bool { return p.LeftBy(as) }):
		return "No path was seen on which another network took routes from it, so an ASPA cannot be tested."
	}
	return ""
}

// doubtful returns the neighbours on whose account a draft makes paths invalid that are part of no incident.
func (data Data) doubtful(as rib.ASN, draft []rib.ASN, rejected []Rejection) []Doubtful {
	byAS := map[rib.ASN]Doubtful{}
	for _, r := range rejected {
		if r.Incident != "" {
			continue
		}
		neighbor := data.unlisted(as, draft, r.Hops)
		d, known := byAS[neighbor]
		if !known {
			d = Doubtful{AS: neighbor, Role: data.Rel(as, neighbor), Example: r.Path}
		}
		d.Paths++
		byAS[neighbor] = d
	}
	return slices.SortedFunc(maps.Values(byAS), func(a, b Doubtful) int { return cmp.Or(b.Paths-a.Paths, cmp.Compare(a.AS, b.AS)) })
}

// unlisted returns the neighbour of an AS on a rejected path that its draft may wrongly lack. As a rule that is the
// one that took the route. But if a route came over an unknown link and went to a customer, it is the one that sent it.
func (data Data) unlisted(as rib.ASN, draft, hops []rib.ASN) rib.ASN {
	at := slices.Index(hops, as)
	to, from := hops[max(at-1, 0)], hops[min(at+1, len(hops)-1)]
	fromUnknown := from != as && data.Rel(as, from) == rib.UnknownRole && !slices.Contains(draft, from)
	if to == as || slices.Contains(draft, to) || fromUnknown && data.Rel(as, to) == rib.Customer {
		return from
	}
	return to
}

// list sets Neighbors.
func (a *ASPA) list(neighbors map[rib.ASN]Neighbor) {
	for _, listed := range slices.Concat(a.Published, a.Proposed) {
		if _, known := neighbors[listed]; !known && listed != 0 {
			neighbors[listed] = Neighbor{AS: listed, Basis: NoBasis}
		}
	}
	a.Neighbors = []Neighbor{}
	for _, n := range neighbors {
		n.Published = slices.Contains(a.Published, n.AS)
		n.Proposed = slices.Contains(a.Proposed, n.AS)
		if n.Basis != NoBasis || n.Published || n.Proposed {
			a.Neighbors = append(a.Neighbors, n)
		}
	}
	slices.SortFunc(a.Neighbors, func(m, n Neighbor) int { return cmp.Or(cmp.Compare(n.Paths, m.Paths), cmp.Compare(m.AS, n.AS)) })
}

// rejected returns the paths that an ASPA makes invalid, compared with the AS having none.
func (data Data) rejected(as rib.ASN, providers []rib.ASN, seen PathsSeen) []Rejection {
	others := slices.DeleteFunc(slices.Collect(data.RPKI.ASPAs()), func(a rpki.ASPA) bool { return a.Customer == as })
	change := proposal.Change{ASPAs: []rpki.ASPA{{Customer: as, Providers: providers}}}
	trial := whatif.NewTrial(rpki.NewSnapshot(rpki.Payloads{ASPAs: others}), applying(&change), data.Setting(seen.Verify))
	collector := []*whatif.Table{new(whatif.Table)}
	receivers := map[rib.ASN][]*whatif.Table{}
	for _, table := range seen.Tables {
		receivers[table.Peer.AS] = append(receivers[table.Peer.AS], table)
	}
	rejected := []Rejection{}
	var outcomes []whatif.Outcome
	for _, path := range seen.Paths {
		outcomes = outcomes[:0]
		for _, table := range append(collector, receivers[path.Hops[0]]...) {
			outcomes = trial.Try(outcomes, &whatif.Route{From: table, Prefix: path.Prefix, Path: rib.Path{ASNs: path.Hops}})
		}
		if r, is := rejection(path, outcomes); is {
			rejected = append(rejected, r)
		}
	}
	return rejected
}

// rejection names the first network that rejects a path, and prefers what is certain.
func rejection(path Path, outcomes []whatif.Outcome) (r Rejection, is bool) {
	atObserver := path.Harmed || slices.ContainsFunc(outcomes, func(o whatif.Outcome) bool { return o.Check == whatif.ASPA && o.Invalidates() })
	for _, o := range outcomes {
		switch {
		case o.After == whatif.Rejected:
			return Rejection{Path: path, By: o.By, onlyOnTheWay: !atObserver}, true
		case o.After == whatif.MaybeRejected && o.By != 0 && !atObserver:
			return Rejection{Path: path, By: o.By, Maybe: true}, true
		}
	}
	return Rejection{Path: path}, atObserver
}
