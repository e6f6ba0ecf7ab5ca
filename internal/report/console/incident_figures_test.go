package console

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/analyze"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

func need[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTheFiguresOfTheSampleEqualPlainSQL(t *testing.T) {
	checkIncidents(t, newConsole(t, reporttest.Sample(t, "archive", nil), Options{}), detect.Low)
}

func TestTheFiguresOfADayEqualPlainSQL(t *testing.T) {
	c := consoleOfDay(t, "rv2-20080224")
	checkIncidents(t, c, detect.Medium)
	t.Run("the largest leak", func(t *testing.T) { testTheLargestLeak(t, c) })
}

func TestTheIncidentsOfAnotherDayAgreeWithThemselves(t *testing.T) {
	for _, in := range need(consoleOfDay(t, "rv2-20080222").study.NewReader(t.Context()).Incidents(t.Context(), study.Filter{})) {
		checkAgreement(t, &in)
	}
}

func consoleOfDay(t *testing.T, day string) *Console {
	data := need(contextdata.Files{Paths: map[*contextdata.Kind][]string{
		contextdata.Relationships.Kind: {testenv.Data(t, "asrel/20080101.as-rel.txt.bz2")},
		contextdata.Organisations.Kind: {testenv.Data(t, "asrel/20080402.as-org2info.jsonl.gz")},
	}}.Open())
	files := need(analyze.OpenFiles(t.Context(), []string{testenv.Data(t, "mrt/"+day)}))
	defer files.Close()
	s := storetest.Open(t)
	need(analyze.NewAnalyzer(s, analyze.Options{Dataset: reporttest.Dataset, Log: slog.New(slog.DiscardHandler), Data: data}).Analyze(t.Context(), files))
	return newConsole(t, s, Options{Config: Config{Timeout: 10 * time.Minute}})
}

// checkIncidents checks that every incident agrees with itself, and compares those of some severity with the routes.
func checkIncidents(t *testing.T, c *Console, least detect.Severity) {
	reader := c.study.NewReader(t.Context())
	compared := 0
	for _, in := range need(reader.Incidents(t.Context(), study.Filter{})) {
		checkAgreement(t, &in)
		if in.Severity >= least {
			compareWithRoutes(t, c, need(reader.Details(t.Context(), in.ID)))
			compared++
		}
	}
	if compared == 0 {
		t.Error("no incident was compared")
	}
}

func checkAgreement(t *testing.T, in *detect.Incident) {
	story := page.Builder{}.Describe(in).String()
	fail := func(what string) { t.Errorf("%s: %s: %s", in.ID, what, story) }
	if in.HasVictim(in.SuspectAS) || in.VictimCount != len(in.AllVictims()) {
		fail(fmt.Sprint("its victims are ", in.AllVictims()))
	}
	if in.Class == detect.Squat && in.VictimCount > 0 && !study.HasEvidence(in, "rov_invalid") {
		fail("space that nobody announced has victims")
	}
	atLast := func(m detect.Moment) bool { return m.Time.Equal(in.Last) }
	changedThen := slices.ContainsFunc(in.Timeline, atLast) || slices.ContainsFunc(in.Witnesses, func(w detect.Witness) bool { return w.First.Equal(in.Last) || w.Last.Equal(in.Last) })
	if in.Last.Before(in.Start) || in.Last.After(in.LastSeen) || in.Last.Equal(in.Last.Truncate(24*time.Hour)) && !changedThen {
		fail(fmt.Sprint("its last change is at ", in.Last))
	}
	if in.FromAS != nil && in.ToAS != nil && !slices.ContainsFunc(in.Examples, func(e detect.Example) bool { return showsNeighbors(in, e.Path) }) {
		fail("no example shows its neighbours")
	}
	networks := map[rib.ASN]bool{}
	for _, w := range in.Witnesses {
		networks[w.PeerAS] = true
	}
	for _, e := range in.Evidence {
		if e.Tag == "wide_visibility" && !strings.Contains(e.Text, fmt.Sprintf(" %d of ", len(networks))) {
			fail(fmt.Sprintf("%d networks saw it, but %s", len(networks), e.Text))
		}
	}
}

func showsNeighbors(in *detect.Incident, path []rib.ASN) bool {
	at := slices.Index(path, in.SuspectAS)
	return at >= 0 && slices.Contains(path[:at], *in.ToAS) && slices.Contains(path[at:], *in.FromAS)
}

// plainRoute is an update to one of an incident's prefixes, in its time.
type plainRoute struct {
	// Victim is the origin, or the AS before the set that a path ends in.
	Time, Origin, Victim, Leaker, From, To int64
	Prefix, Peer                           string
	Path                                   []int64
}

// plainUpdates is what an analyst would ask of the documented view.
const plainUpdates = `SELECT toUInt32(time) AS Time, prefix AS Prefix, peer_ip AS Peer, arrayCompact(as_path) AS Path,
	origin_as AS Origin, if(origin_as = 0, toUInt32OrZero(extract(as_path_text, '([0-9]+) [{]')), origin_as) AS Victim,
	leaker_as AS Leaker, from_as AS From, to_as AS To
FROM verdicts
WHERE prefix IN {prefixes:Array(String)} AND time BETWEEN {start:DateTime} AND {end:DateTime}
  AND (prefix, peer_ip) IN (SELECT prefix, peer_ip FROM verdicts WHERE prefix IN {prefixes:Array(String)} AND has(as_path, {suspect:UInt32}))
ORDER BY time, seq`

// counter counts the distinct prefixes and peers of some routes.
type counter struct{ prefixes, peers map[string]bool }

type counters map[int64]counter

func (c counters) add(key int64, r plainRoute) {
	if _, known := c[key]; !known {
		c[key] = counter{map[string]bool{}, map[string]bool{}}
	}
	c[key].prefixes[r.Prefix], c[key].peers[r.Peer] = true, true
}

// replay has the figures of an incident, worked out the slow way.
type replay struct {
	all, origins, senders, receivers, pairs counters
	start                                   int64
	peak, inFiveMinutes, carried            int
}

func replayRoutes(t *testing.T, c *Console, d *study.Details, onlyFlagged bool) replay {
	var prefixes []string
	for p := range d.AllPrefixes() {
		prefixes = append(prefixes, p.String())
	}
	slices.Sort(prefixes)
	end := *cmp.Or(d.End, d.UnseenSince, new(time.Now()))
	var updates []plainRoute
	for some := range slices.Chunk(prefixes, study.MaxQueriedPrefixes) {
		updates = append(updates, need(store.Select[plainRoute](t.Context(), c.options.Store, plainUpdates,
			store.Params{"prefixes": some, "start": d.Start, "end": end, "suspect": d.SuspectAS}))...)
	}
	slices.SortStableFunc(updates, func(a, b plainRoute) int { return cmp.Compare(a.Time, b.Time) })

	suspect := int64(d.SuspectAS)
	names := func(r plainRoute) bool {
		return d.Kind == detect.Hijack && r.Origin == suspect || d.Kind == detect.Leak && r.Leaker == suspect && !study.HasEvidence(&d.Incident, "surge")
	}
	named := map[string]bool{}
	for _, r := range updates {
		named[r.Prefix] = named[r.Prefix] || names(r)
	}
	got := replay{all: counters{}, origins: counters{}, senders: counters{}, receivers: counters{}, pairs: counters{}}
	holders, arrivals := map[string]map[string]bool{}, []int64{}
	held := 0
	for _, r := range updates {
		at := slices.Index(r.Path, suspect)
		belongs := names(r) || at >= 0 && !named[r.Prefix] && !onlyFlagged
		if belongs && !names(r) && d.Kind == detect.Leak && !study.HasEvidence(&d.Incident, "surge") {
			got.carried++
		}
		if belongs && holders[r.Prefix] == nil {
			holders[r.Prefix], arrivals = map[string]bool{}, append(arrivals, r.Time)
			older, _ := slices.BinarySearch(arrivals, r.Time-299)
			got.start, got.inFiveMinutes = arrivals[0], max(got.inFiveMinutes, len(arrivals)-older)
		}
		held -= min(len(holders[r.Prefix]), 1)
		delete(holders[r.Prefix], r.Peer)
		if belongs {
			holders[r.Prefix][r.Peer] = true
			padded := slices.Concat([]int64{0}, r.Path, []int64{0})
			from, to := padded[at+2], padded[at]
			if d.Kind == detect.Leak && names(r) {
				from, to = r.From, cmp.Or(r.To, to)
			}
			got.all.add(0, r)
			got.origins.add(r.Victim, r)
			got.senders.add(from, r)
			got.receivers.add(to, r)
			got.pairs.add(from<<32|to, r)
		}
		held += min(len(holders[r.Prefix]), 1)
		got.peak = max(got.peak, held)
	}
	return got
}

func compareWithRoutes(t *testing.T, c *Console, d *study.Details) {
	want := replayRoutes(t, c, d, false)
	same := func(what string, got, want int) {
		if got != want {
			t.Errorf("%s (%s by AS%d, %d prefixes): %s is %d, and SQL gives %d", d.ID, d.Class, d.SuspectAS, d.PrefixCount, what, got, want)
		}
	}
	same("the number of prefixes", d.PrefixCount, len(want.all[0].prefixes))
	same("the number of peers of its routes", d.CountedPeers, len(want.all[0].peers))
	same("the lesser number of peers", min(d.Peers, d.CountedPeers), d.Peers)
	same("the start", int(d.Start.Unix()), int(want.start))
	// The peak and the count within five minutes leave out the routes that a leak only carried, as the page says.
	flagged := want
	if want.carried > 0 {
		flagged = replayRoutes(t, c, d, true)
	}
	switch {
	case d.CountedPeers > d.Peers:
		// The suspect also carried the prefixes in other ways, and the page must give both numbers.
		both := fmt.Sprintf("%d peers got the prefixes through the suspect in that time; at %d of them", len(want.all[0].peers), d.Peers)
		if !strings.Contains(get(c, "/incidents/"+d.ID).Body.String(), both) || d.Peak.Prefixes > want.peak {
			t.Errorf("%s: its page lacks %q, or its peak of %d is over %d", d.ID, both, d.Peak.Prefixes, want.peak)
		}
	case study.HasEvidence(&d.Incident, "surge"):
		// No verdict tells which routes the detector counts in a surge, so the paths only come close.
		same("the peak's excess, in fiftieths,", 50*max(d.Peak.Prefixes-want.peak, want.peak-d.Peak.Prefixes)/want.peak, 0)
	default:
		same("the peak", d.Peak.Prefixes, flagged.peak)
	}
	for _, e := range d.Evidence {
		if strings.HasSuffix(e.Tag, "burst") && !strings.HasPrefix(e.Text, human.Number(flagged.inFiveMinutes)+" ") {
			t.Errorf("%s: %s, and SQL gives %d", d.ID, e.Text, flagged.inFiveMinutes)
		}
	}
	neighbors := func(side string, got []study.Neighbor, want counters) {
		same("the number of "+side+"s", len(got), len(want))
		for _, n := range got {
			same(fmt.Sprint("the prefix count of the ", side, " AS", n.AS), n.Prefixes, len(want[int64(n.AS)].prefixes))
			same(fmt.Sprint("the peer count of the ", side, " AS", n.AS), n.Peers, len(want[int64(n.AS)].peers))
		}
	}
	neighbors("receiver", d.Receivers, want.receivers)
	if d.Kind != detect.Leak {
		return
	}
	delete(want.origins, 0)
	delete(want.origins, int64(d.SuspectAS))
	same("the number of victims", d.VictimCount, len(want.origins))
	if d.FromAS == nil || d.ToAS == nil {
		return
	}
	neighbors("sender", d.Senders, want.senders)
	most := 0
	for _, pair := range want.pairs {
		most = max(most, len(pair.prefixes))
	}
	same("the prefix count of the named pair", len(want.pairs[int64(*d.FromAS)<<32|int64(*d.ToAS)].prefixes), most)
	story := page.Builder{}.Describe(&d.Incident).String()
	for _, as := range []rib.ASN{*d.FromAS, *d.ToAS} {
		role := d.Data.Graph.Rel(d.SuspectAS, as)
		if role != rib.UnknownRole && !study.HasEvidence(&d.Incident, "surge") && !strings.Contains(story, fmt.Sprintf("its %s AS%d", role, as)) {
			t.Errorf("%s: AS%d is a %s, but: %s", d.ID, as, role, story)
		}
	}
}

func testTheLargestLeak(t *testing.T, c *Console) {
	leak := getJSON[paged[study.Entry]](t, c, "/incidents?kind=leak&sort=prefixes").Items[0]
	path := "/incidents/" + leak.ID
	body := get(c, path).Body.String()
	for _, want := range []string{"was over after 9 min 11 s but for 2 prefixes", "mostly", human.Number(leak.VictimCount)} {
		if !strings.Contains(body, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	last := getJSON[paged[study.Victim]](t, c, fmt.Sprintf("%s/victims?offset=%d", path, leak.VictimCount-1))
	if last.Total != leak.VictimCount || len(last.Items) != 1 || slices.Contains(leak.VictimAS, last.Items[0].AS) {
		t.Fatalf("the last victim of %d: %+v", leak.VictimCount, last)
	}
	victim := last.Items[0]
	prefixes := getJSON[paged[study.AffectedPrefix]](t, c, fmt.Sprintf("%s/prefixes?q=AS%d", path, victim.AS))
	if prefixes.Total != victim.Prefixes || prefixes.Total == 0 {
		t.Fatalf("%+v has the prefixes %+v", victim, prefixes)
	}
	for _, q := range []string{fmt.Sprint(victim.AS), prefixes.Items[0].Prefix.Addr().Next().String()} {
		if found := getJSON[paged[study.Victim]](t, c, path+"/victims?q="+q); !slices.Contains(found.Items, victim) {
			t.Errorf("%s finds %+v, without %+v", q, found.Items, victim)
		}
	}
}
