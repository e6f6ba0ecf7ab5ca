package mrt_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/dev/synth/routegen"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

func readAll(r *mrt.Reader) (updates []*rib.Update, damage []*bgp.Damage) {
	for {
		u, err := r.Next()
		if d, ok := errors.AsType[*bgp.Damage](err); ok {
			damage = append(damage, d)
		} else if err != nil {
			return updates, damage
		} else {
			updates = append(updates, u.Clone())
		}
	}
}

func read(data []byte) ([]*rib.Update, []*bgp.Damage) {
	return readAll(mrt.NewReader(bytes.NewReader(data)))
}

func describe(updates []*rib.Update) (lines []string) {
	for _, u := range updates {
		lines = append(lines, routegen.Describe(u))
	}
	return lines
}

// write returns the updates as MRT, and where each record starts and the last ends.
func write(t rapid.TB, updates []*rib.Update) (data []byte, offsets []int) {
	var buf bytes.Buffer
	w := mrtwrite.NewWriter(&buf)
	for _, u := range updates {
		offsets = append(offsets, buf.Len())
		if err := w.Write(u); err != nil {
			t.Fatal(err)
		}
	}
	return buf.Bytes(), append(offsets, buf.Len())
}

// announcements returns n records of one size.
func announcements(t testing.TB, n int) (updates []*rib.Update, data []byte, offsets []int) {
	for i := range n {
		updates = append(updates, &rib.Update{
			Time:      routegen.Epoch().Add(time.Duration(i) * time.Second),
			Peer:      rib.Peer{Addr: netip.MustParseAddr("192.0.2.1"), AS: 64496},
			Announced: []rib.NLRI{{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 1, byte(i), 0}), 24)}},
			Attrs:     rib.Attrs{Path: rib.Path{ASNs: []rib.ASN{64496, 64497}}},
		})
	}
	data, offsets = write(t, updates)
	return updates, data, offsets
}

// record builds a record whose body is given in hexadecimal.
func record(at uint32, typ mrt.Type, subtype uint16, body string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(body, " ", ""))
	if err != nil {
		panic(err)
	}
	header := binary.BigEndian.AppendUint32(nil, 1_700_000_000+at)
	header = binary.BigEndian.AppendUint32(header, uint32(typ)<<16|uint32(subtype))
	return append(binary.BigEndian.AppendUint32(header, uint32(len(b))), b...)
}

func TestReadsWhatIsWritten(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		updates := rapid.SliceOfN(rapid.Custom(routegen.Update), 1, 5).Draw(t, "updates")
		updates[0].Peer.View, updates[0].Session.LocalAS = rib.OutPostPolicy, 64511
		for _, kind := range []rib.Kind{rib.StateChange, rib.PeerUp, rib.PeerDown} {
			updates = append(updates, &rib.Update{Kind: kind, Time: routegen.Epoch(), Peer: rib.Peer{Addr: updates[0].Peer.Addr}})
		}
		data, _ := write(t, updates)
		got, damage := readAll(mrt.NewReader(iotest.OneByteReader(bytes.NewReader(data))))
		if len(damage) > 0 || !slices.Equal(describe(got), describe(updates)) {
			t.Fatalf("damage %v\n got %v\nwant %v", damage, describe(got), describe(updates))
		}
	})
}

func TestWrongLengthCostsOneRecord(t *testing.T) {
	updates, clean, offsets := announcements(t, 6)
	right := offsets[1] - 12
	lengths := []int{1 << 16, 1 << 20, 1<<31 - 1}
	for length := range len(clean) {
		lengths = append(lengths, length)
	}
	for victim := range updates {
		for _, length := range lengths {
			data := slices.Clone(clean)
			binary.BigEndian.PutUint32(data[offsets[victim]+8:], uint32(length))
			got, damage := read(data)
			want := slices.Delete(describe(updates), victim, victim+1)
			if lines := describe(got); !slices.Equal(lines, want) && !slices.Equal(lines, describe(updates)) {
				t.Fatalf("record %d with length %d for %d: read %d of %d", victim, length, right, len(got), len(updates))
			}
			// What a short length leaves of the last record looks like a cut one.
			if length != right && (len(damage) != 1 && !damage[1].Cut || damage[0].Offset != int64(offsets[victim])) {
				t.Fatalf("record %d with length %d for %d: damage %v", victim, length, right, damage)
			}
		}
	}
}

func TestAnyWrongByteCostsAtMostOneRecord(t *testing.T) {
	updates, clean, offsets := announcements(t, 5)
	want := slices.Delete(describe(updates), 2, 3)
	for at := offsets[2]; at < offsets[3]; at++ {
		for _, flip := range []byte{0x01, 0x10, 0x80, 0xff} {
			data := slices.Clone(clean)
			data[at] ^= flip
			got, damage := read(data)
			if len(got) == len(updates) {
				got = slices.Delete(got, 2, 3)
			}
			if !slices.Equal(describe(got), want) || len(damage) > 1 {
				t.Fatalf("byte %d ^ %#x: read %d, damage %v", at-offsets[2], flip, len(got), damage)
			}
		}
	}
}

func TestJunkBetweenRecordsCostsNone(t *testing.T) {
	updates, clean, offsets := announcements(t, 4)
	for _, junk := range [][]byte{{7}, make([]byte, 4096), bytes.Repeat([]byte("junk"), 100_000)} {
		for _, at := range offsets {
			got, damage := read(slices.Concat(clean[:at], junk, clean[at:]))
			if !slices.Equal(describe(got), describe(updates)) || len(damage) == 0 {
				t.Errorf("%d bytes at %d: read %d, damage %v", len(junk), at, len(got), damage)
			}
		}
	}
}

func TestCutGivesUpAllBeforeIt(t *testing.T) {
	_, data, offsets := announcements(t, 3)
	for cut := range data {
		whole, atBoundary := slices.BinarySearch(offsets, cut)
		got, damage := read(data[:cut])
		if atBoundary {
			if len(got) != whole || len(damage) > 0 {
				t.Fatalf("cut at %d: read %d, damage %v", cut, len(got), damage)
			}
		} else if len(got) != whole-1 || len(damage) != 1 || !damage[0].Cut || damage[0].Offset != int64(offsets[whole-1]) {
			t.Fatalf("cut at %d: read %d, damage %v", cut, len(got), damage)
		}
	}
}

func TestSourceErrorEndsTheStream(t *testing.T) {
	_, data, _ := announcements(t, 2)
	got, damage := readAll(mrt.NewReader(io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrClosedPipe))))
	if len(got) != 2 || len(damage) != 1 || !errors.Is(damage[0], io.ErrClosedPipe) {
		t.Errorf("read %d, damage %v", len(got), damage)
	}
}

func TestOtherRecordsAreCounted(t *testing.T) {
	_, data, offsets := announcements(t, 2)
	r := mrt.NewReader(bytes.NewReader(slices.Concat(
		record(0, 11, 0, "0102"), data[:offsets[1]], record(0, 999, 7, "01"), record(0, mrt.BGP4MP, 3, "01"),
		record(0, mrt.TableDumpV2, 3, "00000000 080a 0000"), data[offsets[1]:], record(0, 999, 0, ""),
	)))
	got, damage := readAll(r)
	const want = "map[IPv4 multicast:1 OSPF record:1 unknown MRT subtype:1 unknown MRT type:2]"
	if len(got) != 2 || len(damage) > 0 || fmt.Sprint(r.Other()) != want || r.Records() != 7 {
		t.Errorf("read %d of %d records, damage %v, other %v", len(got), r.Records(), damage, r.Other())
	}
}

func TestOpenRevealsLargePathIDs(t *testing.T) {
	const envelope = "fbf0 fbf1 0000 0001 c0000201 c0000202 ffffffffffffffffffffffffffffffff"
	open := record(0, mrt.BGP4MP, 1, envelope+"0025 01 04 fbf0 00b4 c0000201 08 0206 4504 00010103")
	withdrawal := record(0, mrt.BGP4MP, 1, envelope+"001f 02 0008 f0000001 180a0b0c 0000")
	if got, damage := read(withdrawal); len(got) > 0 || len(damage) != 1 {
		t.Errorf("without the OPEN: read %v, damage %v", describe(got), damage)
	}
	if got, damage := read(slices.Concat(open, withdrawal)); len(damage) > 0 || fmt.Sprint(got[0].Withdrawn) != "[{10.11.12.0/24 4026531841}]" {
		t.Errorf("with the OPEN: read %v, damage %v", describe(got), damage)
	}
}

func TestUpdatesThatZebraCutShort(t *testing.T) {
	const envelope = "fbf0 fbf1 0000 0001 c0000201 c0000202 ffffffffffffffffffffffffffffffff 1000 02"
	list := strings.Repeat("180a0b0c", 1013)
	r := mrt.NewReader(bytes.NewReader(slices.Concat(
		record(0, mrt.BGP4MP, 1, envelope+"0fe9"+list+"180a0b0c 180a0b"),
		record(0, mrt.BGP4MP, 1, envelope+"0000 0003 400200"+list+"180a"),
	)))
	got, damage := readAll(r)
	if len(damage) > 0 || len(got) != 2 || len(got[0].Withdrawn) != 1014 || len(got[1].Announced) != 1013 || len(r.Other()) != 1 {
		t.Errorf("read %d, damage %v, other %v", len(got), damage, r.Other())
	}
}

func TestNextDoesNotAllocate(t *testing.T) {
	_, data, _ := announcements(t, 200)
	r := mrt.NewReader(bytes.NewReader(data))
	if n := testing.AllocsPerRun(100, func() { _, _ = r.Next() }); n != 0 {
		t.Errorf("%v allocations for a record", n)
	}
}

func FuzzReader(f *testing.F) {
	_, data, _ := announcements(f, 2)
	f.Add(data)
	f.Add(slices.Concat(index(0, ""), rib4(0, 0, 1), rib6(0, 2)))
	f.Add(slices.Concat(tableDump(0, 0), record(0, mrt.BGP, 3, "fbf0 c0000201 0006 0001")))
	f.Fuzz(func(t *testing.T, data []byte) {
		mrt.Sniff(data)
		updates, damage := read(data)
		for _, d := range damage {
			if d.Offset < 0 || d.Offset >= int64(len(data)) {
				t.Errorf("damage outside the input: %v", d)
			}
		}
		for _, u := range updates {
			if !u.Peer.Addr.IsValid() || u.Peer.Addr.Is4In6() {
				t.Errorf("peer %v", u.Peer.Addr)
			}
		}
	})
}
