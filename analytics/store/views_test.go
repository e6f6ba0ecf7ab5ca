package store_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify"
)

func TestEveryFieldReachesTheVerdictsView(t *testing.T) {
	s := storetest.Open(t)
	path, err := rib.ParsePath("(65001) 64501 4200000000 {64496,64497}")
	must(t, err)
	rich := &store.Rows{
		Time: noon.Add(1500 * time.Microsecond), Source: "r1 view=x\t'", Event: rib.Dump, Snapshot: "abc 1", Anachronistic: true,
		Peer: rib.Peer{Addr: netip.MustParseAddr("2001:db8::1"), AS: 4200000001, Distinguisher: 64500<<32 | 7, View: rib.OutPostPolicy},
		Attrs: &rib.Attrs{
			Path: path, NextHop: netip.MustParseAddr("2001:db8::2"), Origin: rib.Incomplete,
			Present:   rib.HasMED | rib.HasLocalPref | rib.HasAtomicAggregate | rib.HasAggregator | rib.HasOTC,
			LocalPref: 200, AggregatorAS: 64498, AggregatorAddr: [4]byte{192, 0, 2, 9}, OTC: 64499,
			Communities: []uint32{65535<<16 | 666, 1}, Extended: []uint32{0x00020001, 0xff}, Large: []uint32{1, 2, 3, 4, 5, 6},
		},
		Routes: []store.Route{{NLRI: rib.NLRI{Prefix: netip.MustParsePrefix("2001:db8:1::/48"), PathID: 9}, Verdict: verify.Verdict{
			ROV: verify.Invalid, ROVReason: verify.TooLong, SPL: verify.Invalid, SPLReason: verify.NotListed, RouterROV: verify.Valid,
			ASPA: verify.PathInvalid, ASPAReason: verify.NotProvider, Up: verify.Hop{Customer: 1, NotProvider: 2}, OTC: verify.OTCLeak,
			Valley: true, LeakerAS: 3, FromAS: 4, ToAS: 5,
		}}},
	}
	withdrawal := announcements(0, noon, 1)
	withdrawal.Event, withdrawal.Attrs = rib.Withdraw, nil
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w := run.NewWriter()
	for _, rows := range []*store.Rows{rich, announcements(0, noon, 2), withdrawal} {
		must(t, w.Rows(rows))
	}
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, "a")}}))

	var got strings.Builder
	must(t, s.Query(t.Context(), "SELECT * EXCEPT (run, seq) FROM verdicts WHERE path_id = 9", nil, "JSONEachRow", &got))
	want := `{"time":"2026-02-22 12:00:00","dataset":"d","source":"r1 view=x\t'","peer_ip":"2001:db8::1","peer_as":4200000001,` +
		`"distinguisher":"64500:7","view":"out_post_policy","event":"dump","prefix":"2001:db8:1::/48","path_id":9,` +
		`"as_path":[65001,64501,4200000000,64496,64497],"origin_as":0,"communities":["65535:666","0:1"],"rov":"invalid","rov_reason":"length",` +
		`"aspa":"invalid","aspa_reason":"AS2 is not a provider of AS1","spl":"invalid","spl_reason":"not_listed","otc":"leak",` +
		`"valley":true,"leaker_as":3,"from_as":4,"to_as":5,"eligible":false,"snapshot":"abc 1","anachronistic":true,"router_rov":"valid",` +
		`"as_set":[64496,64497],"as_path_text":"(65001) 64501 4200000000 {64496,64497}","family":6,"prefix_length":48,"next_hop":"2001:db8::2",` +
		`"origin":"INCOMPLETE","med":0,"local_pref":200,"atomic_aggregate":true,"aggregator_as":64498,"aggregator_ip":"192.0.2.9","otc_as":64499,` +
		`"extended_communities":["0x00020001000000ff"],"large_communities":["1:2:3","4:5:6"],"microsecond":1500,"input":0,"received":"2026-02-22 12:00:00"}` + "\n"
	if got.String() != want {
		t.Errorf("\n got: %swant: %s", &got, want)
	}
	expect(t, s, `SELECT event, origin_as, next_hop, med, rov, eligible, valley, as_set, as_path_text FROM verdicts
		WHERE prefix = '10.0.0.0/24' AND peer_ip = '192.0.2.1' AND time >= '2026-02-22 12:00:00' ORDER BY seq`,
		"announce\t64496\t192.0.2.1\t\\N\tunchecked\ttrue\tfalse\t[]\t64501 64496\nwithdraw\t0\t\t\\N\tunchecked\ttrue\tfalse\t[]\t")
	expect(t, s, "SELECT rov, count() FROM verdicts WHERE has(as_path, 64496) GROUP BY ALL ORDER BY ALL", "invalid\t1\nunchecked\t2")

	sum, err := s.Summary(t.Context(), "d", time.Time{}, time.Time{})
	must(t, err)
	gotSum := fmt.Sprintln(sum.First, sum.Rows, sum.Peers, sum.IPv4Prefixes, sum.IPv6Prefixes, sum.Events, sum.ROV, sum.Valleys, sum.Anachronistic, sum.Inputs)
	wantSum := fmt.Sprintln(noon, 4, 2, 2, 1, "map[announce:2 dump:1 withdraw:1] map[invalid:1 unchecked:2]", 1, 1, 1)
	if gotSum != wantSum {
		t.Errorf("summary is %swant %s", gotSum, wantSum)
	}
	sum, err = s.Summary(t.Context(), "d", time.Time{}, noon)
	if err != nil || sum.Rows != 0 || !sum.First.IsZero() || sum.Inputs != 0 {
		t.Errorf("an empty window has %+v, %v", sum, err)
	}
}

// Rows and events carry their number of arrival as their input, and crowd into a
// few seconds around midnight, so that batches span two partitions.
func TestSeqKeepsTheOrderOfArrivalWithinASecond(t *testing.T) {
	s := storetest.Open(t)
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	w, random := run.NewWriter(), rand.New(rand.NewPCG(1, 2))
	const n = 3000
	var commit store.Commit
	for i := range uint32(n) {
		commit.Inputs = append(commit.Inputs, input(i, fmt.Sprint(i)))
		second := int(i)/300 - 5
		if random.IntN(20) == 19 {
			second-- // The peer's clock runs backwards now and then.
		}
		at := noon.Add(12*time.Hour + time.Duration(second)*time.Second)
		rows := announcements(i, at, 3)
		rows.Peer.AS += random.Uint32N(2)
		rows.Routes = rows.Routes[random.IntN(3):][:1]
		switch random.IntN(500) {
		case 0:
			must(t, w.Flush(t.Context()))
			fallthrough
		case 1, 2, 3, 4, 5:
			must(t, w.PeerEvent(store.PeerEvent{Time: at, Input: i, Source: rows.Source, Peer: rows.Peer, Kind: rib.PeerDown}))
		default:
			must(t, w.Rows(rows))
		}
	}
	must(t, run.Commit(t.Context(), commit))

	type row struct {
		Time       time.Time
		Seq, Input uint64
		Peer       uint32
		Prefix     string
	}
	rows, err := store.Select[row](t.Context(), s, `SELECT time, seq, input, peer_as AS peer, prefix FROM committed_routes
		UNION ALL SELECT time, seq, input, peer_as, '' FROM peer_events`, nil)
	if err != nil || len(rows) != n {
		t.Fatalf("read %d rows, %v", len(rows), err)
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.Input, b.Input) })
	for i, a := range rows {
		for _, b := range rows[i+1:] {
			ordered := a.Prefix == "" || b.Prefix == "" || a.Prefix == b.Prefix && a.Time.Equal(b.Time)
			if a.Peer == b.Peer && ordered && a.Seq >= b.Seq {
				t.Fatalf("%+v came before %+v", a, b)
			}
		}
	}
}

func TestOnePrefixIsReadThroughTheIndex(t *testing.T) {
	s := storetest.Open(t)
	const n = 300_000
	analyse(t, s, "d", input(0, "a"), n)
	expect(t, s, "SELECT count(), uniqExact(prefix) FROM verdicts", "300000\t300000")
	expect(t, s, "SELECT as_path, rov FROM verdicts WHERE prefix = '11.2.3.0/24' SETTINGS max_rows_to_read = 6000", "[64501,64496]\tunchecked")
}

func TestRoutesOfOneUpdateKeepTheirOwnBlame(t *testing.T) {
	s := storetest.Open(t)
	rows := announcements(0, noon, 4)
	rows.Routes[1].Verdict = verify.Verdict{Valley: true, LeakerAS: 3, FromAS: 4, ToAS: 5}
	rows.Routes[2].Verdict = verify.Verdict{ASPA: verify.PathInvalid, ASPAReason: verify.NotProvider, Up: verify.Hop{Customer: 1, NotProvider: 2}}
	run := begin(t, s, store.RunInfo{Dataset: "d"})
	must(t, run.NewWriter().Rows(rows))
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{input(0, "a")}}))
	expect(t, s, "SELECT leaker_as, aspa_reason, as_path_text FROM verdicts ORDER BY prefix",
		"0\t\t64501 64496\n3\t\t64501 64496\n0\tAS2 is not a provider of AS1\t64501 64496\n0\t\t64501 64496")
}
