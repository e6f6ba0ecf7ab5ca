package rpki

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// prefixes are drawn from few bits, so that they nest, and those bits lie on
// both sides of the boundaries of words and buckets.
func drawPrefix(t *rapid.T) netip.Prefix {
	var b [16]byte
	for _, bit := range rapid.SliceOfN(rapid.SampledFrom([]int{0, 1, 3, 17, 18, 31, 63, 64, 127}), 0, 4).Draw(t, "ones") {
		b[bit/8] |= 0x80 >> (bit % 8)
	}
	addr := netip.AddrFrom16(b)
	if rapid.Bool().Draw(t, "ipv4") {
		addr = netip.AddrFrom4([4]byte(b[:]))
	}
	bits := rapid.SampledFrom([]int{0, 1, 2, 4, 18, 19, 24, 32, 63, 64, 65, 128}).Draw(t, "bits")
	return netip.PrefixFrom(addr, min(bits, addr.BitLen())).Masked()
}

func drawVRP(t *rapid.T) VRP {
	p := drawPrefix(t)
	return VRP{
		Prefix: p, MaxLength: uint8(rapid.IntRange(p.Bits(), p.Addr().BitLen()).Draw(t, "max")),
		AS: rapid.Uint32Range(0, 3).Draw(t, "as"), TA: rapid.SampledFrom([]string{"", "a", "b"}).Draw(t, "ta"),
		Expires: rapid.Int64Range(0, 3).Draw(t, "expires"),
	}
}

func drawPayloads(t *rapid.T) Payloads {
	as := rapid.Uint32Range(0, 5)
	return Payloads{
		HasVRPs: true, HasASPAs: true, HasPrefixLists: true,
		VRPs: rapid.SliceOfN(rapid.Custom(drawVRP), 0, 40).Draw(t, "vrps"),
		ASPAs: rapid.SliceOfN(rapid.Custom(func(t *rapid.T) ASPA {
			return ASPA{Customer: as.Draw(t, "customer"), Providers: rapid.SliceOfN(as, 0, 3).Draw(t, "providers"), Family: Family(rapid.IntRange(0, 2).Draw(t, "family"))}
		}), 0, 5).Draw(t, "aspas"),
		PrefixLists: rapid.SliceOfN(rapid.Custom(func(t *rapid.T) PrefixList {
			return PrefixList{AS: as.Draw(t, "as"), Prefixes: rapid.SliceOfN(rapid.Custom(drawPrefix), 0, 3).Draw(t, "prefixes")}
		}), 0, 3).Draw(t, "lists"),
	}
}

// scan is the slow, obvious model of Covering.
func scan(vrps []VRP, p netip.Prefix) []string {
	var found []string
	for _, v := range vrps {
		if v.Prefix.Bits() <= p.Bits() && v.Prefix.Contains(p.Addr()) {
			found = append(found, v.String())
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

func TestCoveringAgreesWithScan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		payloads := drawPayloads(t)
		s := NewSnapshot(payloads)
		for range 20 {
			p := drawPrefix(t)
			got, want := slices.Collect(s.Covering(p)), scan(payloads.VRPs, p)
			if len(got) != len(want) || !slices.Equal(scan(got, p), want) {
				t.Fatalf("Covering(%v) = %v, want %v", p, got, want)
			}
			if !slices.IsSortedFunc(got, func(a, b VRP) int { return b.Prefix.Bits() - a.Prefix.Bits() }) {
				t.Fatalf("Covering(%v) = %v, not longest first", p, got)
			}
		}
	})
}

func TestDiffNamesAllThatChanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		shared, a, b := drawPayloads(t), drawPayloads(t), drawPayloads(t)
		a.Add(shared)
		b.Add(shared)
		before, after := NewSnapshot(a), NewSnapshot(b)
		changes := Diff(before, after)
		for range 20 {
			p := drawPrefix(t)
			differs := !slices.Equal(scan(a.VRPs, p), scan(b.VRPs, p))
			if differs != changes.AffectsPrefix(p) {
				t.Fatalf("the VRPs of %v differ: %v, but the changes are %v", p, differs, changes.Prefixes)
			}
		}
		for as := range uint32(6) {
			if differs := !reflect.DeepEqual(payloadsOf(before, as), payloadsOf(after, as)); differs != changes.AffectsPath([]uint32{9, as}) {
				t.Fatalf("AS%d differs: %v, but the changes are %+v", as, differs, changes)
			}
		}
	})
}

func payloadsOf(s *Snapshot, as uint32) (payloads []any) {
	for f := range IPv6 + 1 {
		providers, attested := s.Providers(as, f)
		payloads = append(payloads, append([]uint32{}, providers...), attested)
	}
	prefixes, published := s.Prefixes(as)
	return append(payloads, append([]netip.Prefix{}, prefixes...), published)
}

func TestDiffOfKinds(t *testing.T) {
	empty := NewSnapshot(Payloads{HasVRPs: true})
	if !Diff(nil, empty).All || !Diff(empty, NewSnapshot(Payloads{HasVRPs: true, HasASPAs: true})).All {
		t.Error("a kind of payload that appears must affect every route")
	}
	if c := Diff(nil, NewSnapshot(Payloads{})); c.All || len(c.Prefixes)+len(c.Customers)+len(c.Origins) > 0 {
		t.Errorf("two ways to have no data differ: %+v", c)
	}
}

func TestIDIsOfContentAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawPayloads(t)
		id := NewSnapshot(p).ID()
		p.Add(p)
		p.Time = time.Unix(1e9, 0)
		p.VRPs = rapid.Permutation(p.VRPs).Draw(t, "order")
		for i := range p.VRPs {
			p.VRPs[i].TA, p.VRPs[i].Expires = "other", 7
		}
		if NewSnapshot(p).ID() != id {
			t.Fatal("order, duplicates or labels changed the ID")
		}
		p.VRPs = append(p.VRPs, VRP{Prefix: netip.MustParsePrefix("192.0.2.0/24"), MaxLength: 24, AS: 64496})
		if NewSnapshot(p).ID() == id {
			t.Fatal("a new VRP left the ID as it was")
		}
	})
}

func TestProvidersByFamily(t *testing.T) {
	s := NewSnapshot(Payloads{ASPAs: []ASPA{
		{Customer: 1, Providers: []uint32{3, 0}},
		{Customer: 1, Providers: []uint32{2}, Family: IPv6},
		{Customer: 2, Providers: []uint32{0}, Family: IPv4},
	}})
	for _, c := range []struct {
		customer uint32
		family   Family
		want     []uint32
	}{{1, IPv4, []uint32{3}}, {1, IPv6, []uint32{2, 3}}, {1, BothFamilies, []uint32{2, 3}}, {2, IPv4, []uint32{0}}, {2, IPv6, nil}, {3, IPv4, nil}} {
		if got, attested := s.Providers(c.customer, c.family); !slices.Equal(got, c.want) || attested != (c.want != nil) {
			t.Errorf("Providers(%d, %v) = %v, %v; want %v", c.customer, c.family, got, attested, c.want)
		}
	}
}

func TestUnexpired(t *testing.T) {
	p := Payloads{VRPs: []VRP{{AS: 1}, {AS: 2, Expires: 10}, {AS: 3, Expires: 30}}, ASPAs: []ASPA{{Expires: 5}}, PrefixLists: []PrefixList{{Expires: 20}}}
	kept, next := p.Unexpired(time.Unix(10, 0))
	if len(kept.VRPs) != 2 || len(kept.ASPAs) != 0 || !kept.HasASPAs || len(kept.PrefixLists) != 1 || next.Unix() != 20 {
		t.Errorf("got %+v, next at %d", kept, next.Unix())
	}
}

func TestAnachronistic(t *testing.T) {
	built := time.Date(2025, 7, 20, 0, 0, 0, 0, time.UTC)
	s, weekBefore := NewSnapshot(Payloads{Time: built}), built.AddDate(0, 0, -7)
	if s.Anachronistic(weekBefore) || !s.Anachronistic(weekBefore.Add(-time.Second)) || NewSnapshot(Payloads{}).Anachronistic(weekBefore) {
		t.Error("only dated data from more than a week later is anachronistic")
	}
	weekAfter := built.AddDate(0, 0, 7)
	if s.Anachronistic(weekAfter) || !s.Anachronistic(weekAfter.Add(time.Second)) || NewSnapshot(Payloads{}).Anachronistic(weekAfter) {
		t.Error("only dated data from more than a week earlier is anachronistic")
	}
	if s.Live().Anachronistic(built.AddDate(1, 0, 0)) || !s.Live().Anachronistic(built.AddDate(-1, 0, 0)) {
		t.Error("live data can be too new, but not too old")
	}
}

func TestBinaryRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawPayloads(t)
		p.Time = rapid.SampledFrom([]time.Time{{}, time.Unix(1753005703, 0)}).Draw(t, "time")
		s := NewSnapshot(p)
		data, _ := s.MarshalBinary()
		back, err := UnmarshalSnapshot(data)
		if err != nil || back.ID() != s.ID() || !reflect.DeepEqual(back.Payloads(), s.Payloads()) {
			t.Fatalf("got %+v, %v; want %+v", back.Payloads(), err, s.Payloads())
		}
		data[rapid.IntRange(0, len(data)-1).Draw(t, "place")] ^= 0x10
		if _, err := UnmarshalSnapshot(data); err == nil {
			t.Fatal("a flipped bit went unnoticed")
		}
	})
}

// releasedFormats has one snapshot, in hexadecimal, as each version of the format wrote it.
var releasedFormats = map[int]string{
	1: "4c5352500101010101180182808006f0f7030170108080808080b7c3802080808080808020f1f70301f0f7030202f4f703f5f70301f0f703" +
		"010c3139322e302e322e302f3234e0f0a09a0d0300016101620180c8ceb40d0200016182c8ceb40d016284c8ceb40dc4b2ede3",
	2: "4c5352500201010101180182808006f0f7030170108080808080b7c3802080808080808020f1f70301f0f7030202f4f703f5f70301f0f703" +
		"010c3139322e302e322e302f3234e0f0a09a0d0300016101620180c8ceb40d0200016182c8ceb40d016284c8ceb40d0000a21d7ea7",
}

func TestEveryReleasedFormatIsRead(t *testing.T) {
	const wantID = "07e15b11604b6aec"
	prefix := netip.MustParsePrefix("192.0.2.0/24")
	want := Payloads{
		Time: time.Date(2026, 3, 1, 11, 0, 0, 0, time.UTC), HasVRPs: true, HasASPAs: true, HasPrefixLists: true,
		VRPs: []VRP{
			{Prefix: prefix, MaxLength: 25, AS: 64496, TA: "a", Expires: 1800000000},
			{Prefix: netip.MustParsePrefix("2001:db8::1:0/112"), MaxLength: 128, AS: 64497, TA: "b"},
		},
		ASPAs:       []ASPA{{Customer: 64496, Providers: []uint32{64500, 64501}, Family: IPv6, TA: "a", Expires: 1800000001}},
		PrefixLists: []PrefixList{{AS: 64496, Prefixes: []netip.Prefix{prefix}, TA: "b", Expires: 1800000002}},
	}
	for version := 1; version <= formatVersion; version++ {
		data, err := hex.DecodeString(releasedFormats[version])
		if err != nil {
			t.Fatal(err)
		}
		s, err := UnmarshalSnapshot(data)
		if err != nil || s.ID() != wantID || !reflect.DeepEqual(s.Payloads(), want) {
			t.Errorf("format %d gave %+v with ID %s, %v", version, s.Payloads(), s.ID(), err)
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	data, _ := NewSnapshot(Payloads{}).MarshalBinary()
	data[len(magic)]++
	if _, err := UnmarshalSnapshot(data); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func FuzzUnmarshalSnapshot(f *testing.F) {
	for seed := range 5 {
		data, _ := NewSnapshot(rapid.Custom(drawPayloads).Example(seed)).MarshalBinary()
		f.Add(data[:len(data)-crc32.Size])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		s, err := UnmarshalSnapshot(binary.BigEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body)))
		if err != nil {
			return
		}
		for v := range s.VRPs() {
			if s.Coverage(v.Prefix, v.AS) == 0 {
				t.Fatalf("%v does not cover itself", v)
			}
		}
	})
}
