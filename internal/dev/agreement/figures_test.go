package agreement

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/reporttest"
	"github.com/leakscope/leakscope/internal/report/page"
	"github.com/leakscope/leakscope/internal/report/study"
	"github.com/leakscope/leakscope/internal/text/human"
	"github.com/leakscope/leakscope/rib"
)

func TestTheFiguresOfTheSampleEqualPlainSQL(t *testing.T) {
	(&rig{T: t, store: reporttest.Sample(t, "archive", nil)}).figuresEqualPlainSQL(detect.Low)
}

// figuresEqualPlainSQL checks that every incident agrees with itself, and compares those of some severity with the routes.
func (r *rig) figuresEqualPlainSQL(least detect.Severity) {
	reader := r.study().NewReader(r.Context())
	all := must(reader.Incidents(r.Context(), study.Filter{}))
	compared := 0
	for _, in := range all {
		checkAgreement(r.T, &in)
		if in.Severity >= least {
			d := must(reader.Details(r.Context(), in.ID))
			r.compareWithRoutes(d, all)
			r.compareWithExport(reader, &in)
			compared++
		}
	}
	if compared == 0 {
		r.Error("no incident was compared")
	}
}

// compareWithExport counts as a user of --routes would.
func (r *rig) compareWithExport(reader *study.Reader, in *detect.Incident) {
	type counts struct{ Prefixes, Peers, Victims int }
	routes := reader.RoutesOf(in)
	got := must(store.Select[counts](r.Context(), r.store, `WITH `+victimOfRoute+` AS victim
		SELECT uniqExact(prefix) AS Prefixes, uniqExact(peer_ip) AS Peers, uniqExactIf(victim, victim NOT IN (0, {suspect:UInt32})) AS Victims
		FROM (`+routes.SQL+`)`, routes.Params))[0]
	if in.Kind == detect.Hijack {
		got.Victims = r.countHolders(in)
	}
	if want := (counts{in.PrefixCount, in.Peers, in.VictimCount}); got != want {
		r.Errorf("%s (%s by AS%d) has %+v, and its routes %+v", in.ID, in.Class, in.SuspectAS, want, got)
	}
}

// countHolders returns how many of a hijack's victims are the origin of one of its prefixes, or of one that covers it.
func (r *rig) countHolders(in *detect.Incident) int {
	var covering []netip.Prefix
	for p := range in.AllPrefixes() {
		for bits := range p.Bits() + 1 {
			covering = append(covering, must(p.Addr().Prefix(bits)))
		}
	}
	slices.SortFunc(covering, netip.Prefix.Compare)
	return must(store.Select[struct{ N int }](r.Context(), r.store, `WITH `+victimOfRoute+` AS victim
		SELECT uniqExact(victim) AS N FROM verdicts WHERE prefix IN {prefixes:Array(String)} AND victim IN {victims:Array(UInt32)}`,
		store.Params{"prefixes": slices.Compact(covering), "victims": in.AllVictims()}))[0].N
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

func (r *rig) compareWithRoutes(d *study.Details, all []detect.Incident) {
	t := r.T
	var others []*detect.Incident
	for i, in := range all {
		if in.SuspectAS == d.SuspectAS && in.Kind == detect.Leak && d.Kind == detect.Leak {
			others = append(others, &all[i])
		}
	}
	want := replayRoutes(&d.Incident, r.updatesOf(&d.Incident), others)
	same := func(what string, got, want int) {
		if got != want {
			t.Errorf("%s (%s by AS%d, %d prefixes): %s is %d, and SQL gives %d", d.ID, d.Class, d.SuspectAS, d.PrefixCount, what, got, want)
		}
	}
	same("the number of peers of its tables", d.CountedPeers, d.Peers)
	same("the start", int(d.Start.Unix()), int(want.start))
	// No verdict tells a surge's later routes from those that cross the suspect in a usual way, so only its first hour is replayed.
	until, peak := time.Now().Unix(), 1
	if d.Surge {
		until = d.Start.Add(time.Hour).Unix()
	}
	for second, held := range want.heldAfter {
		if second <= until {
			peak = max(peak, held)
		}
	}
	same("the peak", d.Peak.Prefixes, peak)
	for _, e := range d.Evidence {
		if strings.HasSuffix(e.Tag, "burst") && !strings.HasPrefix(e.Text, human.Number(want.inFiveMinutes)+" ") {
			t.Errorf("%s: %s, and SQL gives %d", d.ID, e.Text, want.inFiveMinutes)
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
		if role != rib.UnknownRole && !d.Surge && !strings.Contains(story, fmt.Sprintf("its %s AS%d", role, as)) {
			t.Errorf("%s: AS%d is a %s, but: %s", d.ID, as, role, story)
		}
	}
}

type paged[T any] struct {
	Items []T
	Total int
}

func getJSON[T any](r *rig, site http.Handler, path string) (v T) {
	r.check(json.Unmarshal(r.get(site, "/api/v1"+path), &v))
	return v
}

func (r *rig) largestLeakIsWhole() {
	t, c := r.T, r.console()
	leak := getJSON[paged[study.Entry]](r, c, "/incidents?kind=leak&sort=prefixes").Items[0]
	path := "/incidents/" + leak.ID
	body := string(r.get(c, path))
	for _, want := range []string{"was over after 9 min 11 s but for 2 prefixes", "mostly", "the AS before the set", "only took the same way", human.Number(leak.VictimCount)} {
		if !strings.Contains(body, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	last := getJSON[paged[study.Victim]](r, c, fmt.Sprintf("%s/victims?offset=%d", path, leak.VictimCount-1))
	if last.Total != leak.VictimCount || len(last.Items) != 1 || slices.Contains(leak.VictimAS, last.Items[0].AS) {
		t.Fatalf("the last victim of %d: %+v", leak.VictimCount, last)
	}
	victim := last.Items[0]
	prefixes := getJSON[paged[study.AffectedPrefix]](r, c, fmt.Sprintf("%s/prefixes?q=AS%d", path, victim.AS))
	if prefixes.Total != victim.Prefixes || prefixes.Total == 0 {
		t.Fatalf("%+v has the prefixes %+v", victim, prefixes)
	}
	for _, q := range []string{fmt.Sprint(victim.AS), prefixes.Items[0].Prefix.Addr().Next().String()} {
		if found := getJSON[paged[study.Victim]](r, c, path+"/victims?q="+q); !slices.Contains(found.Items, victim) {
			t.Errorf("%s finds %+v, without %+v", q, found.Items, victim)
		}
	}
}
