package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/ingest/bmp"
	"github.com/leakscope/leakscope/internal/dev/synth/bmpgen"
	"github.com/leakscope/leakscope/rib"
)

func TestLinkLocalSessionsKeepTheirTablesAcrossFiles(t *testing.T) {
	// The generator gives each zone its own BGP identifier.
	event := func(kind rib.Kind, zone string) rib.Update {
		return rib.Update{Kind: kind, Time: epoch, Peer: rib.Peer{Addr: netip.MustParseAddr("fe80::1").WithZone(zone), AS: 64501}}
	}
	table := func(zone string, routes int) []rib.Update {
		u := event(rib.Routes, zone)
		u.Attrs.Path.ASNs = []rib.ASN{64501}
		for i := range routes {
			u.Announced = append(u.Announced, rib.NLRI{Prefix: netip.MustParsePrefix(fmt.Sprintf("10.%d.0.0/16", i))})
		}
		return []rib.Update{event(rib.PeerUp, zone), u, event(rib.EndOfRIB, zone)}
	}
	e := New("edge1", Settings{}, Discard{})
	for _, file := range []struct {
		name    string
		updates []rib.Update
		want    string
	}{
		{"the first comes up", table("", 1), "[fe80::1 1]"},
		{"the second comes up", table("2", 2), "[fe80::1 1 fe80::1%2 2]"},
		{"both return in the other order", slices.Concat(table("2", 4), table("", 3)), "[fe80::1 3 fe80::1%2 4]"},
		{"the second goes down", []rib.Update{event(rib.PeerDown, "2")}, "[fe80::1 3 fe80::1%2 0]"},
		{"it returns with a new identifier", table("9", 5), "[fe80::1 3 fe80::1%2 5]"},
	} {
		var stream, saved bytes.Buffer
		w := bmpgen.NewWriter(&stream)
		for i := range file.updates {
			_ = w.Write(&file.updates[i])
		}
		r := bmp.NewReader(&stream, bmp.Options{})
		u, err := r.Next()
		for ; err == nil; u, err = r.Next() {
			if err := e.Apply(u); err != nil {
				t.Fatal(err)
			}
		}
		if !errors.Is(err, io.EOF) {
			t.Fatal(err)
		}
		if err := e.Save(&saved); err != nil {
			t.Fatal(err)
		}
		e, err = Load("edge1", Settings{}, Discard{}, &saved)
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, p := range e.Peers() {
			got = append(got, fmt.Sprint(p.Peer.Addr, p.Routes))
		}
		if fmt.Sprint(got) != file.want {
			t.Fatalf("%s: got %v, want %s", file.name, got, file.want)
		}
	}
}
