package inject

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// TestSurgesAreWhatTheyClaim plants in a window with a gap. AS1 is the provider of
// some transit networks, four of which feed the collector. Each stub has two of them.
func TestSurgesAreWhatTheyClaim(t *testing.T) {
	const transits, stubs, feeds, prefixes = 8, 400, 4, 8000
	r := asrel.Relationships{TransitFree: []rib.ASN{1}}
	for i := range rib.ASN(transits) {
		r.Links = append(r.Links, asrel.Link{A: 1, B: 10 + i})
	}
	for i := range rib.ASN(stubs) {
		r.Links = append(r.Links, asrel.Link{A: 10 + i%transits, B: 1000 + i}, asrel.Link{A: 10 + (i+3)%transits, B: 1000 + i})
	}
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	var w Window
	for i := range rib.ASN(feeds * prefixes) {
		peer, n := 10+i%feeds, i/feeds
		path := []rib.ASN{peer, 1, 10 + n%transits, 1000 + n%stubs}
		if path[2] == peer {
			path = path[2:]
		}
		w.Add(&rib.Update{
			Time: start, Peer: rib.Peer{AS: peer}, Attrs: rib.Attrs{Path: rib.Path{ASNs: path}},
			Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(fmt.Sprintf("%d.%d.0.0/16", 20+n/256, n%256))}},
		})
	}
	gapFrom, gapTo := start.Add(time.Hour), start.Add(2*time.Hour)
	plan := Plan{Graph: asrel.NewGraph(r), Seed: 1, Count: 4, Covered: []detect.Coverage{{From: start, To: gapFrom}, {From: gapTo, To: gapTo.Add(time.Hour)}}}
	surges, updates := Plant(&w, plan)
	if again, _ := Plant(&w, plan); len(surges) != plan.Count || !reflect.DeepEqual(surges, again) {
		t.Fatalf("%d surges of %d, or others the second time", len(surges), plan.Count)
	}
	firstPath := map[netip.Prefix][]rib.ASN{}
	for _, u := range slices.Backward(updates) {
		if u.Time.After(gapFrom) && u.Time.Before(gapTo) {
			t.Fatalf("an update at %v is in the gap", u.Time)
		}
		for _, n := range u.Announced {
			firstPath[n.Prefix] = u.Attrs.Path.AppendHops(nil)
		}
	}
	kinds := map[bool]bool{}
	for _, s := range surges {
		flood, listed := slices.Contains(s.Traits, "kind: flood"), slices.Contains(s.Traits, "leak's links: listed")
		kinds[flood] = true
		if len(s.Prefixes) < smallestLeak || flood && len(s.Prefixes) < smallestFlood {
			t.Errorf("%q has %d prefixes", s.Traits, len(s.Prefixes))
		}
		for _, p := range s.Prefixes {
			v, valley := plan.Graph.Valley(firstPath[p])
			if !slices.Contains(firstPath[p], s.Suspect) || flood && (valley || w.byPrefix[p] != nil) || listed && v.Leaker != s.Suspect {
				t.Fatalf("%q by AS%d has %s with the path %v", s.Traits, s.Suspect, p, firstPath[p])
			}
			delete(firstPath, p) // No other surge may have it.
		}
	}
	if len(kinds) != 2 {
		t.Error("want both leaks and floods")
	}
}
