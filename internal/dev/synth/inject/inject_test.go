package inject

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// TestEventsAreWhatTheyClaim checks the generator against the valley rule, on a
// ring of peering transit networks that each feed the collector.
func TestEventsAreWhatTheyClaim(t *testing.T) {
	const transits, stubs = 40, 400
	r := asrel.Relationships{TransitFree: []rib.ASN{1}}
	for i := range rib.ASN(transits) {
		r.Links = append(r.Links, asrel.Link{A: 1, B: 10 + i}, asrel.Link{A: 10 + i, B: 10 + (i+1)%transits, Peering: true})
	}
	for i := range rib.ASN(stubs) {
		r.Links = append(r.Links, asrel.Link{A: 10 + i%transits, B: 1000 + i}, asrel.Link{A: 10 + (i+7)%transits, B: 1000 + i},
			asrel.Link{A: 10 + (i+13)%transits, B: 1000 + i, Peering: true})
	}
	g := asrel.NewGraph(r)
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	in := New(Config{Graph: g, Seed: 1, PerCase: 1, From: start.Add(time.Hour), To: start.Add(40 * time.Hour)})
	for i := range rib.ASN(4 * stubs) {
		peer, origin := 10+(i+20)%transits, i%stubs
		in.Before(&rib.Update{
			Time: start, Peer: rib.Peer{AS: peer},
			Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(fmt.Sprintf("%d.%d.0.0/16", 20+i/256, i%256))}},
			Attrs:     rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{peer, 1, 10 + origin%transits, 1000 + origin}}},
		})
	}
	updates := in.Before(&rib.Update{Time: start.Add(48 * time.Hour), Peer: rib.Peer{AS: 10}})
	if n := len(in.Events()); n != 18 || !slices.IsSortedFunc(updates, func(a, b *rib.Update) int { return a.Time.Compare(b.Time) }) {
		t.Fatalf("%d events of 18, or updates out of order", n)
	}
	for _, e := range in.Events() {
		first := updates[slices.IndexFunc(updates, func(u *rib.Update) bool { return u.Time.Equal(e.Start) })]
		hops := first.Attrs.Path.ASNs
		v, leaked := g.Valley(hops)
		wantLeak := e.Class >= detect.ProviderToProvider
		rightLeak := leaked && v.Leaker == e.Suspect && v.Type() == e.Class.LeakType()
		if wantLeak && !rightLeak || !slices.Contains(hops, e.Suspect) {
			t.Errorf("%s by AS%d has the path %v and the valley %+v", e.Class, e.Suspect, hops, v)
		}
	}
}
