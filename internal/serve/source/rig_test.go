package source

import (
	"fmt"
	"log/slog"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/leakscope/leakscope/analytics/detect"
	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/contextdata"
	"github.com/leakscope/leakscope/internal/dev/synth/lab"
	"github.com/leakscope/leakscope/internal/serve/incidents"
	"github.com/leakscope/leakscope/rib"
	"github.com/leakscope/leakscope/rpki"
)

// The prefix ours has a ROA for AS64496.
const ours, other, third = "203.0.113.0/24", "198.51.100.0/24", "192.0.2.0/24"

// rig is a group of streams under a fake clock. The test is their adapter.
type rig struct {
	*testing.T
	*Group
	dir       string
	clock     lab.Clock
	settings  Settings
	incidents *incidents.Current
	// rows has each row as text, and beforeRows, if set, sees each batch first.
	rows       []string
	beforeRows func(*store.Rows)
}

func withRig(t *testing.T, test func(*rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{T: t, dir: t.TempDir(), incidents: new(incidents.Current)}
		r.settings = Settings{PurgeAfter: time.Hour, CheckpointEvery: time.Hour}
		r.start()
		defer r.stop()
		test(r)
	})
}

func (r *rig) start() {
	fail := func(err error) { r.T.Error(err) }
	r.Group = NewGroup(Options{Sink: r, CheckpointDir: r.dir, Incidents: r.incidents, Now: r.clock.Now, Fail: fail}, r.settings)
	r.SetData(withROA(ours, 64496))
}

func (r *rig) stop() { r.check(r.Close()) }

func (r *rig) check(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func withROA(prefix string, as rib.ASN) contextdata.Set {
	vrp := rpki.VRP{Prefix: netip.MustParsePrefix(prefix), MaxLength: 24, AS: as}
	return contextdata.Set{contextdata.RPKI.Kind: rpki.NewSnapshot(rpki.Payloads{VRPs: []rpki.VRP{vrp}})}
}

func (r *rig) Rows(rows *store.Rows) error {
	if r.beforeRows != nil {
		r.beforeRows(rows)
	}
	for _, route := range rows.Routes {
		r.rows = append(r.rows, fmt.Sprint(rows.Source, " ", rows.Event, " ", route.NLRI.Prefix, " ", route.Verdict.ROV))
	}
	return nil
}

func (r *rig) PeerEvent(store.PeerEvent) error { return nil }

// tick lets every source tick once.
func (r *rig) tick() {
	time.Sleep(tickInterval)
	synctest.Wait()
}

func (r *rig) newStream(name string) *Stream {
	return r.NewStream(name, slog.New(slog.NewTextHandler(r.Output(), nil)), Hooks{})
}

// feed is a stream with one peer.
type feed struct {
	*Stream
	peer rib.Peer
}

// connect restores a stream, starts it and connects it.
func (r *rig) connect(name string) *feed {
	s := r.newStream(name)
	r.check(s.Restore())
	s.Start()
	s.Do(s.Connect)
	return &feed{s, rib.Peer{Addr: netip.MustParseAddr("192.0.2.2"), AS: 64501}}
}

func (f *feed) send(u rib.Update) {
	u.Time, u.Peer, u.Session = f.Now(), f.peer, rib.Session{Router: true}
	f.Do(func() error { return f.Apply(&u) })
}

func (f *feed) route(kind rib.Kind, prefix string, origin rib.ASN) {
	attrs := rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{f.peer.AS, origin}}}
	f.send(rib.Update{Kind: kind, Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}, Attrs: attrs})
}

// table sends the peer's whole table, as prefixes with their origins.
func (f *feed) table(origins map[string]rib.ASN) *feed {
	f.send(rib.Update{Kind: rib.PeerUp})
	for prefix, origin := range origins {
		f.route(rib.DumpEntry, prefix, origin)
	}
	f.send(rib.Update{Kind: rib.EndOfRIB})
	return f
}

func (f *feed) announce(prefix string, origin rib.ASN) { f.route(rib.Routes, prefix, origin) }

func (f *feed) withdraw(prefix string) {
	f.send(rib.Update{Kind: rib.Routes, Withdrawn: []rib.NLRI{{Prefix: netip.MustParsePrefix(prefix)}}})
}

func (r *rig) current() (all []*detect.Incident) {
	for _, summary := range r.incidents.List(detect.Config{}, r.clock.Now(), 1000*time.Hour) {
		all = append(all, summary.Whole())
	}
	return all
}

// onlyIncident returns the one incident that there must be once the tables have settled.
func (r *rig) onlyIncident(open bool) *detect.Incident {
	r.Helper()
	r.tick()
	r.tick()
	all := r.current()
	if len(all) != 1 || (all[0].End == nil) != open {
		r.Fatalf("want one incident with open = %t, have %d: %+v", open, len(all), all)
	}
	return all[0]
}
