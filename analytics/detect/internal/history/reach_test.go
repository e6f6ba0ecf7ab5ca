package history

import (
	"testing"

	"github.com/leakscope/leakscope/analytics/detect/internal/clock"
	"github.com/leakscope/leakscope/rib"
)

func newReach() *Reach { return &New(&clock.Clock{Now: clock.Day}, rib.NewTables()).Reach }

func up(int) bool   { return false }
func down(int) bool { return true }

// A path that was usual is cached as that, so another path must not make it unusual.
func TestOriginIsNeverNewOnTheWayToACustomer(t *testing.T) {
	r := newReach()
	toCustomer, toProvider := []rib.ASN{64501, 64505, 64496}, []rib.ASN{64502, 64505, 64496}
	got := [...]uint64{r.See(toCustomer, 1, down, false), r.See(toProvider, 1, up, false), r.See(toCustomer, 1, down, false)}
	if want := [...]uint64{0, 1 << 1, 0}; got != want {
		t.Errorf("the unusual hops are %b, want %b", got, want)
	}
}

func TestMarkLeakedSaysWhenAnASHasRoomAgain(t *testing.T) {
	r := newReach()
	gains := func(origin rib.ASN) bool { return r.See([]rib.ASN{64501, 64505, origin}, 1, up, false) != 0 }
	for origin := range rib.ASN(MaxReach) {
		gains(1 + origin)
	}
	got := [...]bool{gains(64496), r.MarkLeaked(64505, 1), r.MarkLeaked(64505, 2), gains(64496)}
	if want := [...]bool{false, true, false, true}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
