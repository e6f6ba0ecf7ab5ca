package whatif

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/leakscope/leakscope/rib"
)

// IncidentOf returns the ID of the medium or high incident that a route is part of, or "". It
// leaves out those that are no reason for the outcome.
type IncidentOf func(o Outcome, prefix netip.Prefix, hops []rib.ASN) string

// Tally gathers the outcomes of a trial. It keeps no routes, so any number can be streamed through it.
type Tally struct {
	trial      *Trial
	incidentOf IncidentOf
	groups     map[groupKey]*group
	outcomes   []Outcome
	hops       []rib.ASN
}

type groupKey struct {
	Shift
	prefix netip.Prefix
	origin rib.ASN
}

type group struct {
	Change
	// example is the presence of the route whose path is shown.
	example Presence
	peers   []peerPresence
}

type peerPresence struct {
	table    *Table
	presence Presence
}

// NewTally returns an empty tally.
func NewTally(t *Trial, incidentOf IncidentOf) *Tally {
	return &Tally{trial: t, incidentOf: incidentOf, groups: map[groupKey]*group{}}
}

// Add tries a route. The order in which routes are added does not matter.
func (t *Tally) Add(r *Route) {
	t.outcomes = t.trial.Try(t.outcomes[:0], r)
	if len(t.outcomes) == 0 {
		return
	}
	t.hops = r.Path.AppendHops(t.hops[:0])
	for _, o := range t.outcomes {
		incident := t.incidentOf(o, r.Prefix, t.hops)
		key := groupKey{o.Shift, r.Prefix, o.Origin}
		g := t.groups[key]
		if g == nil {
			g = &group{Change: Change{Shift: o.Shift, Prefix: r.Prefix, Origin: o.Origin, Incident: incident}}
			t.groups[key] = g
		}
		g.Incident = min(g.Incident, incident) // "" is the least.
		g.add(r, t.hops, o)
	}
}

func (g *group) add(r *Route, hops []rib.ASN, o Outcome) {
	// The example is the shortest of the paths that are held.
	if g.Path == nil || cmp.Or(cmp.Compare(g.example, r.Presence), len(hops)-len(g.Path), slices.Compare(hops, g.Path)) < 0 {
		g.Path, g.example = append([]rib.ASN{}, hops...), r.Presence
		g.RejectedBy, g.Unlisted = o.By, o.Unlisted
	}
	if r.Presence == Held {
		g.Routes += 1 + r.Repeats
	}
	for i := range g.peers {
		if p := &g.peers[i]; p.table.Peer.Addr == r.From.Peer.Addr && p.table.Source == r.From.Source {
			p.presence = max(p.presence, r.Presence)
			return
		}
	}
	g.peers = append(g.peers, peerPresence{r.From, r.Presence})
}

// Invalidated counts the pairs of prefix and origin whose held routes become invalid, and
// how many of those are wholly part of incidents.
func (t *Tally) Invalidated() (all, inIncidents int) {
	innocent := map[groupKey]bool{}
	for _, g := range t.groups {
		if g.Invalidates() && g.example != Gone {
			pair := groupKey{prefix: g.Prefix, origin: g.Origin}
			innocent[pair] = innocent[pair] || g.Incident == ""
		}
	}
	for _, is := range innocent {
		if !is {
			inIncidents++
		}
	}
	return len(innocent), inIncidents
}

// Result sums up the routes added so far.
func (t *Tally) Result() Result {
	changes := make([]Change, 0, len(t.groups))
	for _, g := range t.groups {
		var peers [Held + 1]int
		for _, p := range g.peers {
			peers[p.presence]++
		}
		g.Peers, g.PeersNotSeen, g.PeersEver = peers[Held], peers[NotSeen], len(g.peers)
		changes = append(changes, g.Change)
	}
	slices.SortFunc(changes, func(a, b Change) int {
		if a.Shift != b.Shift {
			return compareShifts(a.Shift, b.Shift)
		}
		return cmp.Or(cmp.Compare(a.Origin, b.Origin), a.Prefix.Compare(b.Prefix))
	})
	return Result{Totals: totals(changes), Changes: changes, Uncovered: t.trial.Uncovered()}
}

func compareShifts(a, b Shift) int {
	rank := func(s Shift) int {
		return slices.Index([]bool{s.Invalidates() && s.After != MaybeRejected, s.Invalidates(), s.Unprotects(), true}, true)
	}
	checks := []Check{ROV, SPL, ASPA, OnTheWay}
	return cmp.Or(rank(a)-rank(b), slices.Index(checks, a.Check)-slices.Index(checks, b.Check), cmp.Compare(a.After, b.After), cmp.Compare(a.Before, b.Before))
}

// totals takes changes in the order of [Result].
func totals(changes []Change) []Total {
	totals := []Total{}
	for i := range changes {
		c := &changes[i]
		newShift := i == 0 || changes[i-1].Shift != c.Shift
		if newShift {
			totals = append(totals, Total{Shift: c.Shift})
		}
		total := &totals[len(totals)-1]
		if newShift || changes[i-1].Origin != c.Origin {
			total.Origins++
		}
		if c.Held() {
			total.Held++
		}
		total.Prefixes++
		total.Routes += c.Routes
	}
	return totals
}
