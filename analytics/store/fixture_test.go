package store_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/leakscope/leakscope/analytics/store"
	"github.com/leakscope/leakscope/internal/dev/storetest"
	"github.com/leakscope/leakscope/rib"
)

var (
	noon = time.Date(2026, 2, 22, 12, 0, 0, 0, time.UTC)
	peer = rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64501}
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, s *store.Store, sql, want string) {
	t.Helper()
	if got := storetest.Rows(t, s, sql); got != want {
		t.Errorf("%s\n got: %s\nwant: %s", sql, got, want)
	}
}

func begin(t *testing.T, s *store.Store, info store.RunInfo) *store.Run {
	t.Helper()
	run, err := s.BeginRun(t.Context(), info)
	must(t, err)
	t.Cleanup(func() { _ = run.Close(t.Context()) })
	return run
}

// announcements returns n routes to distinct prefixes.
func announcements(input uint32, at time.Time, n int) *store.Rows {
	rows := &store.Rows{
		Time: at, Input: input, Source: "rrc00", Peer: peer, Event: rib.Announce,
		Attrs: &rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501, 64496}}, NextHop: peer.Addr},
	}
	for i := range n {
		addr := netip.AddrFrom4([4]byte{10 + byte(i>>16), byte(i >> 8), byte(i), 0})
		rows.Routes = append(rows.Routes, store.Route{NLRI: rib.NLRI{Prefix: netip.PrefixFrom(addr, 24)}})
	}
	return rows
}

func input(id uint32, hash string) store.Input {
	return store.Input{ID: id, Hash: hash, Name: fmt.Sprint("updates.", hash), Source: "rrc00", First: noon, Last: noon.Add(time.Hour)}
}

// analyse commits n rows as the one input of a new run.
func analyse(t *testing.T, s *store.Store, dataset string, in store.Input, n int) {
	t.Helper()
	run := begin(t, s, store.RunInfo{Dataset: dataset})
	must(t, run.NewWriter().Rows(announcements(in.ID, in.First, n)))
	must(t, run.Commit(t.Context(), store.Commit{Inputs: []store.Input{in}}))
	must(t, run.Close(t.Context()))
}
