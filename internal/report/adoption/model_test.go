package adoption

import (
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/internal/report/audit"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
	"github.com/leakscope/leakscope/verify/asrel"
)

// The generated Internet has the ASes from 1 to lastAS.
const lastAS, modelLeaker = 8, 5

// model is a slow and obvious study: one snapshot of the whole Internet, and verify for each verifier.
type model struct {
	data      audit.Data
	published []rpki.ASPA
	paths     []Path
}

func someASes(least, most int) *rapid.Generator[[]rib.ASN] {
	return rapid.SliceOfNDistinct(rapid.Uint32Range(1, lastAS), least, most, rapid.ID)
}

func drawModel(t *rapid.T) (m model) {
	links := []asrel.Link{{A: 1, B: 2, Peering: true}}
	for b := rib.ASN(3); b <= lastAS; b++ {
		for a := rib.ASN(1); a < b; a++ {
			if kind := rapid.IntRange(0, 2).Draw(t, "link"); kind > 0 {
				links = append(links, asrel.Link{A: a, B: b, Peering: kind == 2})
			}
		}
	}
	for _, as := range someASes(0, 2).Draw(t, "published") {
		providers := slices.DeleteFunc(someASes(2, 3).Draw(t, "providers"), func(p rib.ASN) bool { return p == as })
		m.published = append(m.published, rpki.ASPA{Customer: as, Providers: providers})
	}
	m.data = audit.Data{
		RPKI:  rpki.NewSnapshot(rpki.Payloads{ASPAs: m.published, HasASPAs: true}),
		Graph: asrel.NewGraph(asrel.Relationships{Links: links, TransitFree: []rib.ASN{1, 2}}),
	}
	for _, hops := range rapid.SliceOfN(someASes(3, 6), 1, 6).Draw(t, "paths") {
		hops = slices.DeleteFunc(hops, func(as rib.ASN) bool { return as == modelLeaker })
		m.paths = append(m.paths, Path{Hops: slices.Insert(hops, rapid.IntRange(1, len(hops)-1).Draw(t, "at"), modelLeaker)})
	}
	return m
}

func (m model) snapshot(adopters []rib.ASN) *rpki.Snapshot {
	aspas := slices.Clone(m.published)
	for _, as := range adopters {
		if slices.ContainsFunc(aspas, func(a rpki.ASPA) bool { return a.Customer == as }) {
			continue
		}
		providers := slices.Clone(m.data.Graph.Providers(as))
		if len(providers) == 0 && as > 2 {
			for other := rib.ASN(1); other <= lastAS; other++ {
				if other != as && m.data.Rel(as, other) == rib.UnknownRole {
					providers = append(providers, other)
				}
			}
		}
		if len(providers) == 0 {
			providers = []rib.ASN{0}
		}
		aspas = append(aspas, rpki.ASPA{Customer: as, Providers: providers})
	}
	return rpki.NewSnapshot(rpki.Payloads{ASPAs: aspas, HasASPAs: true})
}

func (m model) stopped(adopters, verifiers []rib.ASN) (n int) {
	judge := verify.NewJudge(verify.Config{}, m.snapshot(adopters), nil)
	for _, p := range m.paths {
		rejects := func(verifier rib.ASN) bool {
			i := slices.Index(p.Hops, verifier)
			if i < 0 || i >= slices.Index(p.Hops, modelLeaker) {
				return false
			}
			sender := p.Hops[i+1]
			role := m.data.Rel(verifier, sender)
			if role == rib.UnknownRole && (sender == modelLeaker || verifier <= 2) {
				role = rib.Customer
			}
			from := judge.Neighbor("", rib.Peer{AS: sender}, rib.Session{LocalAS: verifier, Role: role, Router: true})
			verdict := judge.Path(&from, &rib.Attrs{Path: rib.Path{ASNs: p.Hops[i+1:]}}, false)
			return judge.Route(&from, &verdict, netip.MustParsePrefix("192.0.2.0/24")).ASPA == verify.PathInvalid
		}
		if slices.ContainsFunc(verifiers, rejects) {
			n++
		}
	}
	return n
}

func (m model) study(adopters, verifiers []rib.ASN) Result {
	return studyOne(m.data, detect.PeerToPeer, modelLeaker, m.paths, only(adopters...), only(verifiers...))
}

func TestTheStudyAgreesWithASlowModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, adopters, verifiers := drawModel(t), someASes(1, lastAS).Draw(t, "adopters"), someASes(1, lastAS).Draw(t, "verifiers")
		r := m.study(adopters, verifiers)
		for _, p := range r.Curve {
			if want := m.stopped(adopters[:p.Adopters], verifiers); p.PathsStopped != want {
				t.Fatalf("%d adopters stop %d paths, want %d", p.Adopters, p.PathsStopped, want)
			}
		}
		if leak := r.Leaks[0]; r.Total != r.Curve[len(r.Curve)-1].Counts || leak.PathsGuessed < 0 || leak.PathsGuessed > leak.PathsStopped {
			t.Fatalf("the total %+v, the curve %+v and the leak %+v do not fit", r.Total, r.Curve, leak)
		}
		checkGains := func(gains []Gain, base []rib.ASN) {
			for as := rib.ASN(1); as <= lastAS; as++ {
				var got int
				if i := slices.IndexFunc(gains, func(g Gain) bool { return g.AS == as }); i >= 0 {
					got = gains[i].Paths
				}
				if want := m.stopped(append([]rib.ASN{as}, base...), verifiers) - m.stopped(base, verifiers); got != want {
					t.Fatalf("AS%d adds %d paths to %v, want %d", as, got, base, want)
				}
			}
		}
		checkGains(r.Alone, nil)
		checkGains(r.Next, adopters)
	})
}

func TestMoreAdoptersOrVerifiersNeverStopLess(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m, adopters, verifiers := drawModel(t), someASes(2, lastAS).Draw(t, "adopters"), someASes(2, lastAS).Draw(t, "verifiers")
		stopped := m.study(adopters, verifiers).Total.PathsStopped
		if fewer := max(m.study(adopters[1:], verifiers).Total.PathsStopped, m.study(adopters, verifiers[1:]).Total.PathsStopped); fewer > stopped {
			t.Fatalf("fewer stop %d paths, and more %d", fewer, stopped)
		}
	})
}
