package rib

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"io"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/internal/file/blocks"
)

// checkpointV1 was written by release 1.0.0, and must never be changed.
const checkpointV1 = `
	0c010000 6c737262 01000000 03000000 00000000 00000000 00000000 02000000 18000000 006433c6
	02000000 20010000 b80d0120 00000000 00000000 00000000 00000000 02000000 00000000 03000000
	19000000 1f013e00 b80d0120 00000000 00000000 01000000 01000000 02000000 03000000 040200c0
	05000000 02000000 01000002 02000001 01000000 06000000 02000000 07000000 08000000 03000000
	09000000 0a000000 0b000000 f4fb0000 f0fb0000 f1fb0000 00000000 01000000 20000000 00000000
	00000000 ffff0000 010200c0 f4fb0000 07000000 f4fb0000 01000000 01000000 02000000 01010000
	01000000 0c000000 0d000000 02020000 0e000000 01000000 00000000 00000000`

func savedByVersion1(t testing.TB) []byte {
	saved, err := hex.DecodeString(strings.Join(strings.Fields(checkpointV1), ""))
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

func TestLoadTablesReadsVersion1(t *testing.T) {
	tables, err := LoadTables(bytes.NewReader(savedByVersion1(t)))
	if err != nil {
		t.Fatal(err)
	}
	want := Attrs{
		NextHop: netip.MustParseAddr("2001:db8::1"), Origin: EGP,
		Present: HasMED | HasLocalPref | HasAtomicAggregate | HasAggregator | HasOTC,
		MED:     1, LocalPref: 2, AggregatorAS: 3, AggregatorAddr: [4]byte{192, 0, 2, 4}, OTC: 5,
		Communities: []uint32{6}, Extended: []uint32{7, 8}, Large: []uint32{9, 10, 11},
	}
	want.Path.Append(Sequence, 64500)
	want.Path.Append(Set, 64496, 64497)

	got := []string{fmt.Sprint(tables.Peer(0))}
	for k, r := range tables.Routes(0) {
		got = append(got, fmt.Sprint(tables.Prefix(k.Prefix), k.PathID, r.Verdict, r.Tag, tables.Stale(k)))
		var a Attrs
		tables.Attrs(r.Attrs, &a)
		if !reflect.DeepEqual(a, want) {
			t.Errorf("the attributes are %+v, want %+v", a, want)
		}
	}
	if !slices.Equal(got, []string{"{192.0.2.1 64500:7 64500 post_policy}", "198.51.100.0/24 0 12 13 true", "2001:db8::/32 14 0 0 false"}) {
		t.Errorf("the tables hold %q", got)
	}
}

func savedTables(t testing.TB) []byte {
	tables := NewTables()
	path, _ := ParsePath("64496 {64497,64498}")
	for n := range 4 {
		set(tables, modelKey{nlri: NLRI{nthPrefix(n), uint32(n % 2)}}, &Attrs{Path: path, Communities: []uint32{uint32(n)}}, 7)
	}
	return saved(t, tables.Save)
}

func saved(t rapid.TB, save func(io.Writer) error) []byte {
	var out bytes.Buffer
	if err := save(&out); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func TestLoadTablesRefusesCutDamagedAndNewerCheckpoints(t *testing.T) {
	saved := savedTables(t)
	for n := range len(saved) {
		if _, err := LoadTables(bytes.NewReader(saved[:n])); err == nil {
			t.Fatalf("the first %d of %d bytes loaded", n, len(saved))
		}
		damaged := bytes.Clone(saved)
		damaged[n] ^= 4
		if _, err := LoadTables(bytes.NewReader(damaged)); err == nil {
			t.Fatalf("damage to byte %d went unnoticed", n)
		}
	}
	saved[8]++
	if _, err := LoadTables(bytes.NewReader(saved)); err == nil || !strings.Contains(err.Error(), "upgrade leakscope") {
		t.Errorf("a newer version gave %v", err)
	}
	saved[8] = 0
	if _, err := LoadTables(bytes.NewReader(saved)); err == nil || strings.Contains(err.Error(), "upgrade") {
		t.Errorf("version 0 gave %v", err)
	}
}

func FuzzLoadTables(f *testing.F) {
	f.Add(savedTables(f))
	f.Add(savedByVersion1(f))
	f.Fuzz(func(_ *testing.T, saved []byte) {
		tables, err := LoadTables(bytes.NewReader(saved))
		if err != nil {
			return
		}
		for _, a := range tables.AllAttrs() {
			_ = a.Path.String()
		}
		for peer := range PeerID(tables.Peers()) {
			for k := range tables.Routes(peer) {
				tables.Delete(k)
			}
		}
	})
}

// FuzzLoadRecords gets past the checksums, and loads its records as whole tables and as changes.
func FuzzLoadRecords(f *testing.F) {
	const headers, end = 12 + 8, 8
	whole := savedTables(f)
	records, err := zstd.DecodeTo(nil, whole[headers:len(whole)-end])
	if err != nil {
		f.Fatal(err)
	}
	f.Add(records)
	f.Fuzz(func(t *testing.T, records []byte) {
		var packed bytes.Buffer
		out := blocks.NewWriter(&packed)
		for ; len(records) >= 4; records = records[4:] {
			out.Words(binary.LittleEndian.Uint32(records))
		}
		for _, b := range records {
			out.Number(uint32(b))
		}
		filled, err := LoadTables(bytes.NewReader(whole))
		if err := cmp.Or(err, out.Close()); err != nil {
			t.Fatal(err)
		}
		for _, tables := range []*Tables{NewTables(), filled} {
			if tables.loadRecords(blocks.NewReader(bytes.NewReader(packed.Bytes()))) != nil {
				continue
			}
			for _, a := range tables.AllAttrs() {
				_ = a.Path.String()
			}
			saved(t, tables.Save)
		}
	})
}

func TestCheckpointKeepsLinkLocalSessionsApart(t *testing.T) {
	peers := []Peer{{Addr: netip.MustParseAddr("fe80::1"), AS: 64501}, {Addr: netip.MustParseAddr("fe80::1%2"), AS: 64501}}
	tables := NewTables()
	for _, p := range peers {
		tables.AddPeer(p)
	}
	var saved bytes.Buffer
	if err := tables.Save(&saved); err != nil {
		t.Fatal(err)
	}
	loaded, err := LoadTables(&saved)
	if err != nil {
		t.Fatal(err)
	}
	if got := []Peer{loaded.Peer(0), loaded.Peer(1)}; !slices.Equal(got, peers) {
		t.Errorf("got %v, want %v", got, peers)
	}
}
