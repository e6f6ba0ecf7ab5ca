package mrt_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/synth/routegen"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

// index lists AS1 and AS2 with IPv4 addresses and AS3 with an IPv6 one.
func index(at uint32, view string) []byte {
	return record(at, mrt.TableDumpV2, 1, fmt.Sprintf("00000000 %04x %x 0003", len(view), view)+
		"00 00000000 c0000201 0001 02 00000000 c0000202 00000002 01 00000000 20010db8000000000000000000000003 0003")
}

func entries(peers []int) string {
	body := fmt.Sprintf("%04x", len(peers))
	for _, peer := range peers {
		body += fmt.Sprintf("%04x 00000000 0009 400206 0201 0000fbf0", peer)
	}
	return body
}

func rib4(at uint32, peers ...int) []byte {
	return record(at, mrt.TableDumpV2, 2, "00000000 080a"+entries(peers))
}

func rib6(at uint32, peers ...int) []byte {
	return record(at, mrt.TableDumpV2, 4, "00000000 2020010db8"+entries(peers))
}

func tableDump(at uint32, sequence int) []byte {
	return record(at, mrt.TableDump, 1, fmt.Sprintf("0000 %04x 0a000000 08 01 00000000 c0000201 0001 0007 400204 0201 fbf0", sequence))
}

func TestDumpStarts(t *testing.T) {
	for name, c := range map[string]struct {
		records [][]byte
		want    string // S1 starts the dump of AS1, and e1 is an entry of it
		damaged int
	}{
		"a peer without routes":    {[][]byte{index(0, ""), rib4(0, 0), rib4(1, 0)}, "S1 S2 e1 e1", 0},
		"both families":            {[][]byte{index(0, ""), rib4(0, 0), rib6(0, 0, 2)}, "S1 S2 e1 S3 e1 e3", 0},
		"one family alone":         {[][]byte{index(0, ""), rib6(0, 2, 1)}, "S3 e3 S2 e2", 0},
		"two dumps":                {[][]byte{index(0, ""), rib4(0, 0), index(1, ""), rib4(1, 1)}, "S1 S2 e1 S1 S2 e2", 0},
		"a table for each family":  {[][]byte{index(0, "v4"), rib4(0, 0), index(1, "v6"), rib6(1, 0)}, "S1 S2 e1 S3 e1", 0},
		"no index":                 {[][]byte{rib4(0, 0), rib4(0, 1)}, "S0 e0 e0", 1},
		"a peer beyond the index":  {[][]byte{index(0, ""), rib4(0, 0, 9, 1)}, "S1 S2 e1 e2", 1},
		"unmarked path IDs":        {[][]byte{index(0, ""), record(0, mrt.TableDumpV2, 2, "00000000 080a 0001 0000 00000000 00000007 0003 400200")}, "S1 S2 e1#7", 0},
		"generic":                  {[][]byte{index(0, ""), record(0, mrt.TableDumpV2, 6, "00000000 000101 080a"+entries([]int{1}))}, "S1 S2 e2", 0},
		"generic with a path ID":   {[][]byte{index(0, ""), record(0, mrt.TableDumpV2, 12, "00000000 000101 00000007 080a"+entries([]int{1})), rib4(0, 1)}, "S1 S2 e2#7 e2", 0},
		"TABLE_DUMP twice":         {[][]byte{tableDump(0, 0), tableDump(1, 1), tableDump(60, 0)}, "S1 e1 e1 S1 e1", 0},
		"TABLE_DUMP wraps":         {[][]byte{tableDump(0, 0xffff), tableDump(1, 0)}, "S1 e1 e1", 0},
		"TABLE_DUMP after a pause": {[][]byte{tableDump(0, 5), tableDump(7200, 6)}, "S1 e1 S1 e1", 0},
	} {
		updates, damage := read(slices.Concat(c.records...))
		var got []string
		for _, u := range updates {
			if u.Kind == rib.DumpStart {
				got = append(got, fmt.Sprint("S", u.Peer.AS))
			} else {
				got = append(got, strings.TrimSuffix(fmt.Sprint("e", u.Peer.AS, "#", u.Announced[0].PathID), "#0"))
			}
		}
		if strings.Join(got, " ") != c.want || len(damage) != c.damaged {
			t.Errorf("%s: got %v with damage %v, want %s", name, got, damage, c.want)
		}
	}
}

func TestPaddedPeerAddress(t *testing.T) {
	data := record(0, mrt.TableDump, 2, "0000 0000 20010db8000000000000000000000000 20 01 00000000 c0000201000000000000000000000000 0001 0000")
	for verbatim, want := range map[bool]string{false: "192.0.2.1", true: "c000:201::"} {
		r := mrt.NewReader(bytes.NewReader(data))
		r.Verbatim = verbatim
		if updates, _ := readAll(r); updates[0].Peer.Addr.String() != want {
			t.Errorf("verbatim %v: peer %s, want %s", verbatim, updates[0].Peer.Addr, want)
		}
	}
}

func TestReadsTheDumpsThatAreWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		updates := rapid.SliceOfN(rapid.Custom(routegen.Update), 1, 5).Draw(t, "updates")
		var want []*rib.Update
		for _, u := range updates {
			for _, route := range u.Announced {
				want = append(want, &rib.Update{Kind: rib.DumpEntry, Time: routegen.Epoch(), Peer: u.Peer, Announced: []rib.NLRI{route}, Attrs: u.Attrs})
			}
		}
		var buf bytes.Buffer
		if err := mrtwrite.NewWriter(&buf).WriteDump(routegen.Epoch(), updates); err != nil {
			t.Fatal(err)
		}
		got, damage := read(buf.Bytes())
		got = slices.DeleteFunc(got, func(u *rib.Update) bool { return u.Kind == rib.DumpStart })
		sorted := func(updates []*rib.Update) []string { return slices.Sorted(slices.Values(describe(updates))) }
		if len(damage) > 0 || !slices.Equal(sorted(got), sorted(want)) {
			t.Fatalf("damage %v\n got %v\nwant %v", damage, sorted(got), sorted(want))
		}
	})
}
