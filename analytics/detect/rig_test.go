package detect_test

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/engine"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify/asrel"
)

// topology has three transit-free networks (1 to 3), their customers (10 to 60),
// and stubs (100 and up).
const topology = `# inferred clique: 1 2 3
1|2|0
1|3|0
2|3|0
1|10|-1
2|20|-1
3|30|-1
1|40|-1
2|50|-1
3|60|-1
10|20|0
20|30|0
10|100|-1
100|101|-1
20|200|-1
30|200|-1
200|60|0
200|10|0
30|300|-1
30|301|-1
`

var (
	epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	graph = must(asrel.ReadGraph(strings.NewReader(topology), "topology"))
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// failer is what *testing.T and *rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// rig drives a detector through the real engine.
type rig struct {
	t       failer
	engine  *engine.Engine
	source  string
	config  engine.Settings
	context detect.Context
	now     time.Time
	// session and view are those of the routes that follow.
	session rib.Session
	view    rib.View
	stored  map[string]detect.Observation
}

func newRig(t failer, source string, cfg detect.Config, context detect.Context) *rig {
	return rigAt(t, epoch, source, cfg, context)
}

func rigAt(t failer, start time.Time, source string, cfg detect.Config, context detect.Context) *rig {
	r := &rig{t: t, source: source, config: engine.Settings{Detect: cfg}, context: context, now: start, stored: map[string]detect.Observation{}}
	r.engine = engine.New(r.source, r.config, engine.Discard{})
	r.check(r.engine.SetData(r.now, dataOf(context)))
	return r
}

func dataOf(c detect.Context) contextdata.Set {
	return contextdata.Set{contextdata.RPKI.Kind: c.RPKI, contextdata.Relationships.Kind: c.Graph, contextdata.Organisations.Kind: c.Orgs}
}

// plainRig has the relationships and nothing else.
func plainRig(t *testing.T) *rig {
	return newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph})
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatalf("%v", err)
	}
}

func (r *rig) wait(d time.Duration) {
	r.now = r.now.Add(d)
	r.engine.Advance(r.now)
}

// pass lets time go by with the data flowing.
func (r *rig) pass(d time.Duration) {
	for end := r.now.Add(d); r.now.Before(end); {
		r.wait(min(12*time.Hour, end.Sub(r.now)))
		r.announce("233.252.0.0/24", "1")
	}
}

func (r *rig) update(kind rib.Kind, peer rib.ASN) *rib.Update {
	addr := netip.AddrFrom4([4]byte{192, 0, byte(peer >> 8), byte(peer)})
	return &rib.Update{Kind: kind, Time: r.now, Peer: rib.Peer{Addr: addr, AS: peer, View: r.view}, Session: r.session}
}

// route returns an announcement by the first AS of the path.
func (r *rig) route(prefix, path string) *rib.Update {
	p := must(rib.ParsePath(path))
	u := r.update(rib.Routes, p.ASNs[0])
	u.Announced, u.Attrs.Path = []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}, p
	return u
}

func (r *rig) apply(u *rib.Update) { r.check(r.engine.Apply(u)) }

func (r *rig) announce(prefix string, paths ...string) {
	for _, path := range paths {
		r.apply(r.route(prefix, path))
	}
}

func (r *rig) dump(prefix string, paths ...string) {
	for _, path := range paths {
		u := r.route(prefix, path)
		u.Kind = rib.DumpEntry
		r.apply(u)
	}
}

func (r *rig) withdraw(prefix string, peers ...rib.ASN) {
	for _, peer := range peers {
		u := r.update(rib.Routes, peer)
		u.Withdrawn = []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}
		r.apply(u)
	}
}

func (r *rig) publish(s *rpki.Snapshot) {
	r.context.RPKI = s
	r.check(r.engine.SetData(r.now, dataOf(r.context)))
}

// restart carries on in a new engine, and returns the size of the checkpoint.
func (r *rig) restart() int {
	saved := r.checkpoint()
	r.load(saved)
	return len(saved)
}

func (r *rig) checkpoint() []byte {
	var saved bytes.Buffer
	r.check(r.engine.Save(&saved))
	return saved.Bytes()
}

// load replaces the engine with one from a checkpoint.
func (r *rig) load(checkpoint []byte) {
	engine, err := engine.Load(r.source, r.config, engine.Discard{}, bytes.NewReader(checkpoint))
	r.check(err)
	r.engine = engine
	r.check(engine.SetData(time.Time{}, dataOf(r.context)))
}

// observations returns what a store would hold by now.
func (r *rig) observations() []detect.Observation {
	for _, o := range r.engine.Drain() {
		var read detect.Observation
		r.check(read.UnmarshalBinary(must(o.MarshalBinary())))
		if old, ok := r.stored[o.Key]; ok && old.Revision >= o.Revision {
			r.t.Fatalf("revision went from %d to %d", old.Revision, o.Revision)
		}
		r.stored[o.Key] = read
	}
	return slices.Collect(maps.Values(r.stored))
}

func (r *rig) incidents() []detect.Incident { return detect.Merge(r.observations(), r.config.Detect) }

func (r *rig) wantNone() {
	r.t.Helper()
	if all := r.incidents(); len(all) > 0 {
		r.t.Fatalf("want no incident, got %s", summarize(all...))
	}
}

// wantOne returns the only incident, which must have the tags, and must lack
// those that begin with "-".
func (r *rig) wantOne(class detect.Class, suspect rib.ASN, tags ...string) detect.Incident {
	r.t.Helper()
	all := r.incidents()
	if len(all) != 1 || all[0].Class != class || all[0].SuspectAS != suspect {
		r.t.Fatalf("want one %s by AS%d, got %s", class, suspect, summarize(all...))
	}
	r.wantTags(all[0], tags...)
	return all[0]
}

func (r *rig) wantTags(in detect.Incident, tags ...string) {
	r.t.Helper()
	for _, tag := range tags {
		if name, unwanted := strings.CutPrefix(tag, "-"); hasTag(in, name) == unwanted {
			r.t.Fatalf("want %s, got %s", tag, summarize(in))
		}
	}
}

func hasTag(in detect.Incident, tag string) bool {
	return slices.ContainsFunc(in.Evidence, func(e detect.Evidence) bool { return e.Tag == tag })
}

func summarize(incidents ...detect.Incident) string {
	text := fmt.Sprint(len(incidents), " incidents")
	for _, in := range incidents {
		text += fmt.Sprintf("\n  %s %s by AS%d from %s, %d prefixes, %d peers, score %d:", in.ID, in.Class, in.SuspectAS, in.Start.Format(time.DateTime), in.PrefixCount, in.Peers, in.Score)
		for _, e := range in.Evidence {
			text += " " + e.Tag
		}
	}
	return text
}

func equal[T comparable](t failer, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

func roa(prefix string, maxLength uint8, as rib.ASN) rpki.VRP {
	return rpki.VRP{Prefix: netip.MustParsePrefix(prefix), MaxLength: maxLength, AS: as}
}

func roas(vrps ...rpki.VRP) *rpki.Snapshot {
	return rpki.NewSnapshot(rpki.Payloads{Time: epoch, HasVRPs: true, VRPs: vrps})
}

func aspas(providers map[rib.ASN][]rib.ASN) *rpki.Snapshot {
	p := rpki.Payloads{Time: epoch, HasASPAs: true}
	for customer, list := range providers {
		p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: customer, Providers: list})
	}
	return rpki.NewSnapshot(p)
}

// nth returns one of many /24s.
func nth(n int) string { return fmt.Sprintf("%d.%d.%d.0/24", 20+n>>16, n>>8&255, n&255) }

// Paths from three peers to the victim AS100, and to the suspect AS300.
var (
	toVictim  = []string{"40 1 10 100", "50 2 1 10 100", "60 3 1 10 100"}
	toSuspect = []string{"40 1 3 30 300", "50 2 3 30 300", "60 3 30 300"}
)

const block, part = "10.0.0.0/16", "10.0.1.0/24"

// withBaseline starts with a dump of the victim's block, two hours ago.
func (r *rig) withBaseline() *rig {
	r.dump(block, toVictim...)
	r.wait(2 * time.Hour)
	return r
}
