package engine

import (
	"bytes"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
	"github.com/leakscope/leakscope/verify"
)

var epoch = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

// replay is a sink that keeps the tables that its rows describe, in the
// plainest way.
type replay struct {
	held map[heldKey]heldRoute
	// replaced has the routes that each table held at its latest DumpStart, and
	// that no row has touched since.
	replaced map[heldKey]heldRoute
	events   []string
	rows     int
}

type heldKey struct {
	peer rib.Peer
	nlri rib.NLRI
}

type heldRoute struct {
	attrs   rib.Attrs
	verdict verify.Verdict
}

func newReplay() *replay {
	return &replay{held: map[heldKey]heldRoute{}, replaced: map[heldKey]heldRoute{}}
}

func (r *replay) Rows(rows *store.Rows) error {
	for _, route := range rows.Routes {
		key := heldKey{rows.Peer, route.NLRI}
		old, had := r.held[key]
		delete(r.replaced, key)
		r.rows++
		switch {
		case rows.Event == rib.Withdraw:
			delete(r.held, key)
		case rows.Event == rib.Rescore && (!had || old.verdict == route.Verdict):
			return fmt.Errorf("a needless rescore of %v", key)
		default:
			r.held[key] = heldRoute{rows.Attrs.Clone(), route.Verdict}
		}
	}
	return nil
}

func (r *replay) PeerEvent(e store.PeerEvent) error {
	r.events = append(r.events, e.Kind.String()+" "+e.Peer.View.String())
	switch e.Kind {
	case rib.PeerDown, rib.DumpStart:
		maps.DeleteFunc(r.replaced, func(k heldKey, _ heldRoute) bool { return k.peer == e.Peer })
		for key, route := range r.held {
			if key.peer == e.Peer {
				r.replaced[key] = route
				delete(r.held, key)
			}
		}
	case rib.DumpPartial:
		for key, route := range r.replaced {
			if key.peer == e.Peer && strings.HasPrefix(e.Detail, familyOf(key.nlri.Prefix).String()) {
				r.held[key] = route
			}
		}
	}
	return nil
}

func testPeer(n int) rib.Peer {
	return rib.Peer{Addr: netip.AddrFrom4([4]byte{192, 0, 2, byte(n)}), AS: rib.ASN(n)}
}

var somePrefixes = []netip.Prefix{
	netip.MustParsePrefix("10.0.0.0/8"), netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("10.1.1.0/24"),
	netip.MustParsePrefix("203.0.113.0/24"), netip.MustParsePrefix("2001:db8::/32"), netip.MustParsePrefix("2001:db8:1::/48"),
}

func genSnapshot(t *rapid.T) *rpki.Snapshot {
	as, prefix := rapid.Uint32Range(1, 6), rapid.SampledFrom(somePrefixes)
	p := rpki.Payloads{HasVRPs: true, HasASPAs: rapid.IntRange(0, 4).Draw(t, "has ASPAs") > 0, HasPrefixLists: true}
	for range rapid.IntRange(0, 3).Draw(t, "payloads") {
		covered := prefix.Draw(t, "ROA prefix")
		p.VRPs = append(p.VRPs, rpki.VRP{Prefix: covered, MaxLength: uint8(covered.Bits() + 8*rapid.IntRange(0, 1).Draw(t, "slack")), AS: as.Draw(t, "ROA AS")})
		if p.HasASPAs {
			p.ASPAs = append(p.ASPAs, rpki.ASPA{Customer: as.Draw(t, "customer"), Providers: []uint32{as.Draw(t, "provider")}})
		}
		p.PrefixLists = append(p.PrefixLists, rpki.PrefixList{AS: as.Draw(t, "list AS"), Prefixes: []netip.Prefix{prefix.Draw(t, "listed")}})
	}
	return rpki.NewSnapshot(p)
}

func genUpdate(t *rapid.T, kind rib.Kind, peer rib.Peer, session rib.Session, at time.Time) *rib.Update {
	u := &rib.Update{Kind: kind, Time: at, Peer: peer, Session: session}
	routes := []rib.NLRI{{Prefix: rapid.SampledFrom(somePrefixes).Draw(t, "prefix"), PathID: rapid.Uint32Range(0, 1).Draw(t, "path id")}}
	if kind == rib.Routes && rapid.IntRange(0, 3).Draw(t, "withdraws") == 0 {
		u.Withdrawn = routes
	} else {
		u.Announced, u.Attrs.Path.ASNs = routes, rapid.SliceOfN(rapid.Uint32Range(1, 6), 0, 4).Draw(t, "path")
	}
	return u
}

// The rows must always describe the engine's tables, with the verdicts that
// judging every route afresh would give.
func TestRowsTrackTheTablesAndTheNewestSnapshot(t *testing.T) {
	outbound := testPeer(2)
	outbound.View = rib.OutPostPolicy
	peers := rapid.SampledFrom([]rib.Peer{testPeer(1), testPeer(2), outbound, {Addr: netip.IPv4Unspecified(), AS: 6, View: rib.LocRIB}})
	session := rib.Session{LocalAS: 6, Role: rib.Customer, Router: true}
	rapid.Check(t, func(t *rapid.T) {
		sink, cfg, now := newReplay(), Settings{}, epoch
		e := New("lab", cfg, sink)
		var snapshot *rpki.Snapshot
		must := func(err error) {
			now = now.Add(time.Second)
			if err != nil {
				t.Fatal(err)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"update": func(t *rapid.T) {
				for range 4 {
					must(e.Apply(genUpdate(t, rib.Routes, peers.Draw(t, "peer"), session, now)))
				}
			},
			"down": func(t *rapid.T) {
				must(e.Apply(&rib.Update{Kind: rib.PeerDown, Time: now, Peer: peers.Draw(t, "peer"), Session: session}))
			},
			"dump": func(t *rapid.T) {
				peer := peers.Draw(t, "peer")
				must(e.Apply(&rib.Update{Kind: rib.DumpStart, Time: now, Peer: peer, Session: session}))
				must(e.Apply(genUpdate(t, rib.DumpEntry, peer, session, now)))
				snapshot = genSnapshot(t)
				must(e.SetData(now, contextdata.Set{contextdata.RPKI.Kind: snapshot}))
				must(e.EndInput(0))
			},
			"snapshot": func(t *rapid.T) {
				snapshot = genSnapshot(t)
				must(e.SetData(now, contextdata.Set{contextdata.RPKI.Kind: snapshot}))
			},
			"restart": func(t *rapid.T) {
				var saved bytes.Buffer
				err := e.Save(&saved)
				must(err)
				e, err = Load("lab", cfg, sink, &saved)
				must(err)
				if rapid.Bool().Draw(t, "new data") {
					snapshot = genSnapshot(t)
				}
				must(e.SetData(now, contextdata.Set{contextdata.RPKI.Kind: snapshot}))
			},
			"": func(t *rapid.T) {
				if e.Routes() != len(sink.held) {
					t.Fatalf("the engine holds %d routes and its rows say %d", e.Routes(), len(sink.held))
				}
				judge := verify.NewJudge(cfg.Verify, snapshot, nil)
				for key, route := range sink.held {
					n := judge.Neighbor("lab", key.peer, session)
					path := judge.Path(&n, &route.attrs, key.nlri.Prefix.Addr().Is6())
					if want := judge.Route(&n, &path, key.nlri.Prefix); route.verdict != want {
						t.Fatalf("%v via %v has %+v, want %+v", key, route.attrs.Path, route.verdict, want)
					}
				}
			},
		})
	})
}

// router drives an engine as a BMP feed does.
type router struct {
	*testing.T
	*Engine
	sink *replay
	now  time.Time
}

func newRouter(t *testing.T) *router {
	sink := newReplay()
	return &router{t, New("lab", Settings{}, sink), sink, epoch}
}

func (r *router) send(kind rib.Kind, view rib.View, detail string, prefixes ...netip.Prefix) {
	r.Helper()
	r.now = r.now.Add(time.Second)
	u := &rib.Update{Kind: kind, Time: r.now, Peer: testPeer(1), Session: rib.Session{LocalAS: 6, Router: true}, Detail: detail}
	u.Peer.View, u.Attrs.Path.ASNs = view, []rib.ASN{1, 2}
	for _, p := range prefixes {
		u.Announced = append(u.Announced, rib.NLRI{Prefix: p})
	}
	if err := r.Apply(u); err != nil {
		r.Fatal(err)
	}
}

func (r *router) holds(want int) {
	r.Helper()
	if r.Routes() != want {
		r.Fatalf("the engine holds %d routes, want %d", r.Routes(), want)
	}
}

func TestAReconnectedRouterReplacesEachFamilyAtItsEndOfRIB(t *testing.T) {
	r := newRouter(t)
	r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[:3]...)
	r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[4:]...)
	r.MarkLost(r.now)
	if p := r.Peers()[0]; !p.Stale || p.Routes != 5 {
		t.Errorf("a lost router's peer is %+v", p)
	}
	r.send(rib.PeerUp, rib.PrePolicy, "")
	r.send(rib.DumpEntry, rib.PrePolicy, "", somePrefixes[0])
	r.holds(5)
	r.send(rib.EndOfRIB, rib.PrePolicy, "IPv4")
	r.holds(3)
	if err := r.PurgeStale(r.now.Add(time.Hour), time.Hour); err != nil {
		t.Fatal(err)
	}
	r.holds(len(r.sink.held))
}

func TestALostRouterIsPurgedOnlyAfterItsTime(t *testing.T) {
	r := newRouter(t)
	r.send(rib.Routes, rib.PrePolicy, "", somePrefixes[0])
	r.MarkLost(r.now)
	for _, step := range []struct {
		after time.Duration
		want  int
	}{{59 * time.Minute, 1}, {time.Hour, 0}} {
		if err := r.PurgeStale(r.now.Add(step.after), time.Hour); err != nil {
			t.Fatal(err)
		}
		r.holds(step.want)
	}
	if len(r.sink.held) != 0 || r.Peers()[0].Up {
		t.Errorf("after the purge the events are %q", r.sink.events)
	}
}

func TestPeerDownEmptiesEveryViewOfItsSessionButNotTheLocRIB(t *testing.T) {
	r := newRouter(t)
	for _, view := range []rib.View{rib.PrePolicy, rib.PostPolicy, rib.OutPostPolicy, rib.LocRIB} {
		r.send(rib.Routes, view, "", somePrefixes[0])
	}
	r.send(rib.PeerDown, rib.PrePolicy, "hold timer expired")
	r.holds(1)
	if want := []string{"down pre_policy", "down post_policy", "down out_post_policy"}; !slices.Equal(r.sink.events, want) {
		t.Errorf("got events %q", r.sink.events)
	}
}

func TestApplyDoesNotAllocatePerRoute(t *testing.T) {
	e := New("lab", Settings{}, Discard{})
	u := &rib.Update{Time: epoch, Peer: testPeer(1), Announced: []rib.NLRI{{Prefix: somePrefixes[0]}, {Prefix: somePrefixes[3]}}}
	u.Attrs.Path.ASNs = []rib.ASN{1, 2, 3}
	if allocs := testing.AllocsPerRun(1000, func() {
		u.Attrs.Present, u.Attrs.MED = rib.HasMED, u.Attrs.MED+1
		if err := e.Apply(u); err != nil {
			t.Fatal(err)
		}
	}); allocs != 0 {
		t.Errorf("an update allocates %v times", allocs)
	}
}

func FuzzLoadEngine(f *testing.F) {
	pieces := smallChain(f)
	f.Add(pieces[0])
	f.Add(slices.Concat(pieces...))
	f.Add([]byte(`{"version":3}` + "\n"))
	f.Fuzz(func(t *testing.T, saved []byte) {
		_, err := Load("", Settings{}, Discard{}, bytes.NewReader(saved))
		if bytes.HasPrefix(saved, []byte(`{"version":3}`+"\n")) && (err == nil || !strings.Contains(err.Error(), "upgrade")) {
			t.Errorf("a newer checkpoint gave %v", err)
		}
	})
}
