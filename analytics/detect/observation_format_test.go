package detect

import (
	"net/netip"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect/internal/aspath"
	"github.com/leakscope/leakscope/rib"
)

func readFixture(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/1.0.0/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// fullObservation has a different value in each field, and every tag, class and
// event of release 1.0.0. That release encoded it as testdata/1.0.0/observation.
func fullObservation(t *testing.T) Observation {
	at := func(second int) time.Time { return time.Date(2026, 3, 1, 12, 0, second, 0, time.UTC) }
	prefix4, prefix6 := netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("2001:db8:1::/48")
	peer4, peer6 := netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("2001:db8::1")
	o := Observation{
		Key: "key", Revision: 1 << 54, Source: "rrc", Kind: Hijack, Suspect: 4_200_000_000,
		Start: at(1), Last: at(2), End: at(3), lastJoined: at(4), basis: explained, forged: true,
		prefixes:          prefixSet{count: 70_000, list: []netip.Prefix{prefix4, prefix6}},
		classes:           classCounts{known: [classCount]uint32{1, 2, 3, 4, 5, 6, 7, 8, 9}},
		victims:           []tally[rib.ASN]{{64496, 11}, {64497, 10}},
		neighbors:         []tally[aspath.Pair]{{aspath.PairOf(64498, 64499), 12}},
		peakBurstPrefixes: 13, peakBurstVictims: 14, peakRoutes: 15, longestSeconds: 16, feedingASes: 17, peers: 18,
		witnesses: []Witness{
			{PeerIP: peer4, PeerAS: 64500, First: at(5), Last: at(6)},
			{PeerIP: peer6, PeerAS: 64501, First: at(7)},
		},
		examples: []Example{
			{
				Time: at(8), PeerIP: peer6, PeerAS: 64501, Prefix: prefix6, Path: []rib.ASN{64501, 64502},
				Before: []rib.ASN{64501, 64496}, BeforePrefix: netip.MustParsePrefix("2001:db8::/32"),
			},
			{Time: at(9), PeerIP: peer4, PeerAS: 64500, Prefix: prefix4, Path: []rib.ASN{64500}},
		},
	}
	for i, name := range strings.Fields(string(readFixture(t, "tags.txt"))) {
		o.counts = append(o.counts, factCount{name: name, prefixes: 100 + uint32(i), as: 65000 + rib.ASN(i)})
	}
	events := []event{eventStart, eventSpread, eventGrew, eventResponse, eventValid, eventEnd, eventResumed, eventSettled, eventInterrupted}
	for i, e := range events {
		o.timeline = append(o.timeline, timelineEntry{time: at(10 + i), event: e, number: 20 + uint32(i), prefix: prefix4})
	}
	return o
}

// storeAndRead returns o as it comes back from a store, which must be unchanged.
func storeAndRead(t *testing.T, o Observation) (read Observation) {
	t.Helper()
	data, err := o.MarshalBinary()
	if err != nil {
		t.Fatal(err)
	}
	if err := read.UnmarshalBinary(data); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(read, o) {
		t.Fatalf("read\n%+v\nafter writing\n%+v", read, o)
	}
	return read
}

func TestObservationOfVersion1ReadsWhole(t *testing.T) {
	var got Observation
	if err := got.UnmarshalBinary(readFixture(t, "observation")); err != nil {
		t.Fatal(err)
	}
	if want := fullObservation(t); !reflect.DeepEqual(got, want) {
		t.Errorf("got\n%+v\nwant\n%+v", got, want)
	}
	if got.hasUnknownParts() {
		t.Error("a tag, class or event of release 1.0.0 is no longer known")
	}
}

func TestObservationKeepsEveryField(t *testing.T) {
	o := fullObservation(t)
	o.withdrawn = true
	o.UnseenSince, o.UnseenBecause, o.dataSince = o.Last, "the session went down", 19
	o.carried, o.victimsCut, o.completed = o.prefixes.list[:1], true, true
	o.pattern, o.otherSuspects, o.guessed = surgePattern, []tally[rib.ASN]{{64503, 2}}, []rib.ASN{64498}
	o.carriedBefore, o.carriedKnown, o.routesSeen, o.routesViaTransitFree = 20, true, 21, 22
	o.sizes, o.sizeDoublings, o.peak, o.held = []level{{23, 24, 25}}, 26, level{27, 28, 29}, level{30, 31, 32}
	o.adoptedAt, o.peakNetworks = 34, 35
	o.pairs = []neighborPair{{aspath.PairOf(36, 37), "peer_to_peer", 38, []rib.ASN{39}, o.examples[0]}}
	o.returns, o.cleared, o.lostWitnesses = 33, true, []int{0, 1}
	for field, value := range reflect.ValueOf(o).Fields() {
		if value.IsZero() {
			t.Errorf("give %s a value", field.Name)
		}
	}
	storeAndRead(t, o)
	storeAndRead(t, Observation{})
}

func TestUnknownPartIsKeptAndMakesTheScorePartial(t *testing.T) {
	want := Merge([]Observation{fullObservation(t)}, Config{})[0]
	want.ScorePartial = true
	for name, add := range map[string]func(*Observation){
		"tag":   func(o *Observation) { o.counts = append(o.counts, factCount{"irr_invalid", 70_000, 64496}) },
		"class": func(o *Observation) { o.classes.unknown = []tally[string]{{"forged_path", 70_000}} },
		"event": func(o *Observation) { o.timeline = append(o.timeline, timelineEntry{time: o.Last, event: "filtered"}) },
	} {
		t.Run(name, func(t *testing.T) {
			o := fullObservation(t)
			add(&o)
			o = storeAndRead(t, o)
			if got := Merge([]Observation{o}, Config{}); !reflect.DeepEqual(got, []Incident{want}) {
				t.Errorf("got\n%+v\nwant\n%+v", got, want)
			}
			if !o.wasInterrupted() {
				t.Error("the interruption is hidden")
			}
		})
	}
}

func TestLeakOfUnknownClassAndBasisIsStillALeak(t *testing.T) {
	o := Observation{Kind: Leak, basis: basisCount, classes: classCounts{unknown: []tally[string]{{"reoriginated", 1}}}}
	in := Merge([]Observation{storeAndRead(t, o)}, Config{})[0]
	if in.Class.LeakType() == 0 || !in.ScorePartial {
		t.Errorf("the class is %s, and partial is %t", in.Class, in.ScorePartial)
	}
}

func TestObservationOfUnknownKindIsRefusedAndNotLeftOut(t *testing.T) {
	unknown := fullObservation(t)
	unknown.Kind = Kind(len(kindNames))
	stored, _ := unknown.MarshalBinary()
	if err := new(Observation).UnmarshalBinary(stored); err == nil {
		t.Error("it was read without an error")
	}
}
