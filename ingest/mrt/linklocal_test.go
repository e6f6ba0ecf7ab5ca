package mrt_test

import (
	"bytes"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

func TestPeersAtOneLinkLocalAddress(t *testing.T) {
	const interfaceAt = 12 + 8 + 1 // the low byte, in a BGP4MP record
	at := time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)
	var updates []*rib.Update
	for _, addr := range []string{"fe80::1", "fe80::1%2"} {
		updates = append(updates, &rib.Update{
			Time: at, Peer: rib.Peer{Addr: netip.MustParseAddr(addr), AS: 64501},
			Announced: []rib.NLRI{{Prefix: netip.MustParsePrefix("2001:db8::/32")}}, Attrs: rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64501}}},
		})
	}
	var file bytes.Buffer
	w := mrtwrite.NewWriter(&file)
	if err := w.WriteDump(at, updates); err != nil {
		t.Fatal(err)
	}
	for i, u := range updates {
		start := file.Len()
		if err := w.Write(u); err != nil {
			t.Fatal(err)
		}
		file.Bytes()[start+interfaceAt] = byte(7 + i)
	}

	var got []string
	r := mrt.NewReader(&file)
	r.Observe(bgp.Observer{OnGuess: func(g bgp.Guess) { got = append(got, "guess "+g.Peer.Addr.String()) }})
	for u, err := r.Next(); err == nil; u, err = r.Next() {
		if len(u.Announced) > 0 {
			got = append(got, u.Kind.String()+" "+u.Peer.Addr.String())
		}
	}
	want := []string{"dump_entry fe80::1", "dump_entry fe80::1%2", "routes fe80::1", "guess fe80::1", "routes fe80::1"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
