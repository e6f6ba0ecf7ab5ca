package rpki

import (
	"fmt"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

// published returns a VRP for each AS from first up to end.
func published(anchor string, first, end uint32) (vrps []VRP) {
	for as := first; as < end; as++ {
		vrps = append(vrps, VRP{Prefix: netip.MustParsePrefix("192.0.2.0/24"), MaxLength: 24, AS: as, TA: anchor})
	}
	return vrps
}

func snapshotOf(parts ...[]VRP) *Snapshot {
	return NewSnapshot(Payloads{VRPs: slices.Concat(parts...), HasVRPs: true})
}

func TestWhatIsAGap(t *testing.T) {
	now := time.Date(2026, 3, 1, 13, 0, 0, 0, time.UTC)
	big, small := published("big", 1000, 2000), published("small", 0, 20)
	for name, c := range map[string]struct {
		before, after *Snapshot
		want          string
	}{
		"a small anchor shrinks":   {snapshotOf(big, small), snapshotOf(big[5:], small[10:]), `1015 [the ROA payloads of trust anchor "small" fell from 20 to 10; the missing ones stay in use until they return, or until 2026-03-01T14:00:00Z]`},
		"a tiny anchor vanishes":   {snapshotOf(big, small[:1]), snapshotOf(big), `1001 [the only ROA payload of trust anchor "small" vanished; the`},
		"no anchors are named":     {snapshotOf(published("", 0, 100)), snapshotOf(published("", 50, 100)), "100 [its ROA payloads fell from 100 to 50; the"},
		"an edit":                  {snapshotOf(big, small), snapshotOf(big[90:], small[9:]), "921 []"},
		"the only ROA is deleted":  {snapshotOf(small[:1]), snapshotOf(), `0 [the only ROA payload of trust anchor "small" vanished]`},
		"one of three is deleted":  {snapshotOf(big[:2], small[:1]), snapshotOf(big[:2]), `2 [the only ROA payload of trust anchor "small" vanished]`},
		"an anchor is renamed":     {snapshotOf(big, small), snapshotOf(big, published("other", 0, 20)), "1020 []"},
		"ROAs are replaced":        {snapshotOf(small), snapshotOf(published("small", 20, 40)), "20 []"},
		"local exceptions go":      {snapshotOf(big, published("N/A", 0, 20), published("slurm", 20, 900)), snapshotOf(big), "1000 []"},
		"the data returns":         {BridgeGaps(snapshotOf(big), snapshotOf(), now, time.Hour, 10), snapshotOf(big[50:]), "950 []"},
		"the loss has lasted":      {BridgeGaps(snapshotOf(big), snapshotOf(), now.Add(-time.Hour), time.Hour, 10), snapshotOf(), "0 []"},
		"a gap keeps its deadline": {BridgeGaps(snapshotOf(big), snapshotOf(), now.Add(-time.Minute), time.Hour, 10), snapshotOf(big[500:]), "until 2026-03-01T13:59:00Z"},
	} {
		s := BridgeGaps(c.before, c.after, now, time.Hour, 10)
		if got := fmt.Sprint(s.Counts().VRPs, s.Gaps()); !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
		stored, _ := s.Live().MarshalBinary()
		if back, err := UnmarshalSnapshot(stored); err != nil || !reflect.DeepEqual(back.Gaps(), s.Gaps()) || !back.live {
			t.Errorf("%s: the stored copy has %v, %v", name, back.Gaps(), err)
		}
	}
}

func TestAGapKeepsTheASPAsOfItsTrustAnchor(t *testing.T) {
	before := snapshotOf(published("a", 0, 20), published("b", 20, 40)).Payloads()
	for as, anchor := range []string{"a", "b", "b", ""} {
		before.ASPAs = append(before.ASPAs, ASPA{Customer: uint32(as), Providers: []uint32{9}, TA: anchor})
	}
	after := Payloads{VRPs: published("b", 20, 40), ASPAs: before.ASPAs[2:3]}
	s := BridgeGaps(NewSnapshot(before), NewSnapshot(after), time.Now(), time.Hour, 10)
	if got := fmt.Sprint(s.Payloads().ASPAs); got != "[{0 [9] both a 0} {2 [9] both b 0} {3 [9] both  0}]" {
		t.Errorf("got %s", got)
	}
}

func TestAGapKeepsNoROAThatWasReplaced(t *testing.T) {
	sold, lost := netip.MustParsePrefix("198.51.100.0/24"), published("a", 0, 20)
	before := snapshotOf(lost, []VRP{{Prefix: sold, MaxLength: 24, AS: 64496, TA: "a"}})
	after := snapshotOf([]VRP{{Prefix: sold, MaxLength: 24, AS: 64497, TA: "a"}})
	want := snapshotOf(lost, after.Payloads().VRPs).Payloads().VRPs
	if got := BridgeGaps(before, after, time.Now(), time.Hour, 10).Payloads().VRPs; !slices.Equal(got, want) {
		t.Errorf("got %v", got)
	}
}
