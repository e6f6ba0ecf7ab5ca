package detect_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/verify/asrel"
)

// leaked is AS100's route, which AS200 takes from one provider to the other.
const leaked = "60 3 30 200 20 10 100"

func TestLeakClasses(t *testing.T) {
	for _, c := range []struct {
		class    detect.Class
		path     string
		from, to rib.ASN
	}{
		{detect.ProviderToProvider, leaked, 20, 30},
		{detect.PeerToPeer, "60 200 10 100", 10, 60},
		{detect.ProviderToPeer, "60 200 20 10 100", 20, 60},
		{detect.PeerToProvider, "60 3 30 200 10 100", 10, 30},
	} {
		for _, prefix := range []string{block, "2001:db8::/32"} {
			t.Run(fmt.Sprint(c.class, " ", prefix), func(t *testing.T) {
				r := plainRig(t)
				r.dump(prefix, toVictim...)
				r.wait(time.Hour)
				r.announce(prefix, c.path)
				r.wait(time.Hour)
				r.announce(prefix, toVictim[2])
				in := r.wantOne(c.class, 200, "valley", "novel", "displaced")
				equal(t, "neighbours", [2]rib.ASN{*in.FromAS, *in.ToAS}, [2]rib.ASN{c.from, c.to})
				equal(t, "victims", fmt.Sprint(in.VictimAS), "[100]")
				equal(t, "end", *in.End, r.now)
			})
		}
	}
}

func TestLeakByASPAAlone(t *testing.T) {
	attested := map[rib.ASN][]rib.ASN{100: {10}, 10: {1}, 20: {2}, 30: {3}, 3: {0}, 200: {20, 30}}
	r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: aspas(attested)}).withBaseline()
	r.announce(block, leaked)
	in := r.wantOne(detect.ProviderToProvider, 200, "aspa_invalid", "-valley")
	equal(t, "neighbours", [2]rib.ASN{*in.FromAS, *in.ToAS}, [2]rib.ASN{20, 30})
	equal(t, "severity", in.Severity, detect.High)

	// The networks declare the path to be as intended.
	r.wait(time.Hour)
	attested[10], attested[20] = []rib.ASN{1, 20}, []rib.ASN{2, 200}
	r.publish(aspas(attested))
	equal(t, "end", *r.wantOne(detect.ProviderToProvider, 200).End, r.now)
}

func TestForgedLinkIsNotAlsoALeak(t *testing.T) {
	r := newRig(t, "rrc", detect.Config{}, detect.Context{RPKI: aspas(map[rib.ASN][]rib.ASN{100: {10}, 30: {3}})}).withBaseline()
	r.announce(block, "60 3 30 300 100")
	r.wantOne(detect.ForgedOrigin, 300, "aspa_invalid")
}

func TestLeakSeenByRouter(t *testing.T) {
	t.Run("OTC from a customer", func(t *testing.T) {
		r := newRig(t, "router", detect.Config{}, detect.Context{})
		r.session = rib.Session{Router: true, LocalAS: 30, Role: rib.Customer}
		u := r.route(block, "200 20 10 100")
		u.Attrs.Present, u.Attrs.OTC = rib.HasOTC, 20
		r.apply(u)
		in := r.wantOne(detect.ProviderToProvider, 200, "otc_leak", "direct_neighbor")
		equal(t, "to", *in.ToAS, 30)
		equal(t, "severity", in.Severity, detect.High)
	})
	for view, severity := range map[rib.View]detect.Severity{rib.OutPostPolicy: detect.Medium, rib.OutPrePolicy: detect.Low} {
		for _, path := range []string{"20 10 100", "200 20 10 100"} {
			t.Run(fmt.Sprint("own leak ", view, " ", path), func(t *testing.T) {
				r := plainRig(t)
				r.session, r.view = rib.Session{Router: true, LocalAS: 200}, view
				u := r.route(block, path)
				u.Peer = r.update(rib.Routes, 30).Peer
				r.apply(u)
				in := r.wantOne(detect.ProviderToProvider, 200, "own_network")
				equal(t, "neighbours", [2]rib.ASN{*in.FromAS, *in.ToAS}, [2]rib.ASN{20, 30})
				equal(t, "severity", min(in.Severity, detect.Medium), severity)
			})
		}
	}
}

func TestFullTableToCollectorIsNoLeak(t *testing.T) {
	cfg := detect.Config{Watch: detect.Watch{ASes: []detect.WatchedAS{{AS: 200, Upstreams: []rib.ASN{20, 30}}}}}
	r := newRig(t, "rrc", cfg, detect.Context{Graph: graph})
	r.session.LocalAS = 30 // Even a collector in the AS of its provider.
	r.announce(block, "200 20 10 100")
	r.wantNone()
}

func TestOldValleyStaysLowUntilItSurges(t *testing.T) {
	r := plainRig(t)
	r.dump(block, leaked)
	for i := range 1000 {
		r.dump(nth(i), toVictim[2])
	}
	r.wait(3 * time.Hour)
	r.announce(nth(0), leaked)
	old := r.wantOne(detect.ProviderToProvider, 200, "already_there", "-novel")
	equal(t, "severity", old.Severity, detect.Low)

	r.wait(time.Hour)
	for i := range 1000 {
		r.announce(nth(i), leaked)
	}
	all := r.incidents()
	if len(all) != 2 || !all[0].Start.Equal(r.now) || all[0].Severity == detect.Low || all[1].ID != old.ID {
		t.Error(summarize(all...))
	}
}

func TestLongLeakFromManyNeighboursIsOneIncident(t *testing.T) {
	r := plainRig(t).withBaseline()
	for i, path := range []string{leaked, "60 3 30 200 10 100", "60 3 30 200 777 10 1 40", leaked} {
		r.announce(nth(i), path)
		r.wait(40 * time.Minute)
	}
	in := r.wantOne(detect.ProviderToProvider, 200)
	equal(t, "count", in.PrefixCount, 4)
	equal(t, "from", *in.FromAS, 20)
}

func TestEvidenceAgainstALeak(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(block, leaked)
	r.wait(30 * time.Second)
	r.withdraw(block, 60)
	r.wantOne(detect.ProviderToProvider, 200, "brief")

	orgs := asrel.NewOrgs(epoch, []asrel.Member{{AS: 200, Org: asrel.Org{ID: "x"}}, {AS: 20, Org: asrel.Org{ID: "x"}}})
	r = newRig(t, "rrc", detect.Config{}, detect.Context{Graph: graph, Orgs: orgs}).withBaseline()
	r.announce(block, leaked)
	equal(t, "severity", r.wantOne(detect.ProviderToProvider, 200, "same_org").Severity, detect.Low)
}

func TestLeakGoesOnWhenItsSessionReturns(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(block, leaked)
	r.apply(r.update(rib.PeerDown, 60))
	equal(t, "state", stateOf(r.wantOne(detect.ProviderToProvider, 200, "-brief")), stateAt("unseen", r.now))
	r.wait(10 * time.Minute)
	r.dump(block, leaked)
	equal(t, "state", stateOf(r.wantOne(detect.ProviderToProvider, 200)), "going on")
}

func TestRouteMayBeHijackedAndLeaked(t *testing.T) {
	r := plainRig(t).withBaseline()
	r.announce(part, "50 2 20 200 30 300")
	if all := r.incidents(); len(all) != 2 || all[0].SuspectAS+all[1].SuspectAS != 200+300 {
		t.Error(summarize(all...))
	}
}
