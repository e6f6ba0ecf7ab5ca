package bgp_test

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// Attributes in hexadecimal, with four-byte AS numbers.
const (
	igp     = "400101 00"
	path    = "40020a 0202 0000fbf0 0000fbf1"
	nextHop = "400304 c0000201"
	usual   = igp + path + nextHop
	reach6  = "800e1a 000201 10 20010db8000000000000000000000001 00 2020010db8"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func update(withdrawn, attrs, announced string) (b []byte) {
	for _, field := range [][]byte{unhex(withdrawn), unhex(attrs)} {
		b = append(binary.BigEndian.AppendUint16(b, uint16(len(field))), field...)
	}
	return append(b, unhex(announced)...)
}

// summary writes -prefix for a withdrawal and +prefix for an announcement.
func summary(updates []rib.Update) string {
	var words []string
	list := func(action string, routes []rib.NLRI) {
		for _, r := range routes {
			words = append(words, strings.TrimSuffix(fmt.Sprint(action, r.Prefix, "#", r.PathID), "#0"))
		}
	}
	for _, u := range updates {
		list("-", u.Withdrawn)
		list("+", u.Announced)
		if u.Kind == rib.EndOfRIB {
			words = append(words, "end of "+u.Detail)
		} else if len(u.Announced) > 0 {
			words = append(words, fmt.Sprintf("<%s> via %s", u.Attrs.Path, u.Attrs.NextHop))
		}
	}
	return strings.Join(words, " ")
}

func TestDecode(t *testing.T) {
	const route = "+10.0.0.0/8 <64496 64497> via 192.0.2.1"
	for name, c := range map[string]struct {
		body []byte
		want string
		err  error
	}{
		"both lists":        {update("080b", usual, "080a"), "-11.0.0.0/8 " + route, nil},
		"both families":     {update("", usual+reach6, "080a"), route + " +2001:db8::/32 <64496 64497> via 2001:db8::1", nil},
		"host bits":         {update("", usual, "070b"), "+10.0.0.0/7 <64496 64497> via 192.0.2.1", nil},
		"IPv4 End-of-RIB":   {update("", "", ""), "end of IPv4", nil},
		"IPv6 End-of-RIB":   {update("", "800f03 000201", ""), "end of IPv6", nil},
		"VPN End-of-RIB":    {update("", "800f03 000180", ""), "", nil},
		"bad minor ones":    {update("", "400100"+path+nextHop+"800401 00 c00803 000000 c00701 00", "080a"), route, nil},
		"first repeat wins": {update("", usual+"400206 0201 00000001", "080a"), route, nil},
		"no attributes":     {update("", "", "080a"), "+10.0.0.0/8 <> via invalid IP", nil},
		"AS0 and a set":     {update("", "40020c 0201 00000000 0101 00000007"+nextHop, "080a"), "+10.0.0.0/8 <0 {7}> via 192.0.2.1", nil},

		"long segment":          {update("", "400206 0202 00000001"+reach6, "080a"), "-10.0.0.0/8 -2001:db8::/32", bgp.ErrPath},
		"segment type":          {update("", "400206 0901 00000001", "080a"), "-10.0.0.0/8", bgp.ErrPath},
		"overrun before a path": {update("", "4001ff 00"+path, "080a"), "-10.0.0.0/8", bgp.ErrAttributes},
		"overrun after a path":  {update("", usual+"c008ff 00", "080a"), route, bgp.ErrAttributes},
		"second MP_REACH":       {update("", path+reach6+reach6, ""), "+2001:db8::/32 <64496 64497> via 2001:db8::1", bgp.ErrAttributes},
		"prefix too long":       {update("080b", usual, "d00a0b0c 180a0b0c"), "-11.0.0.0/8", bgp.ErrNLRI},
		"stray byte":            {update("", usual, "080a 0b"), route, bgp.ErrNLRI},
		"long attribute field":  {unhex("0000 0040" + usual), "", bgp.ErrMessage},
		"empty":                 {nil, "", bgp.ErrMessage},
	} {
		updates, err := new(bgp.Decoder).Decode(c.body, &bgp.Encoding{AS4: true})
		if got := summary(updates); got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q, %v; want %q, %v", name, got, err, c.want, c.err)
		}
	}
}

func TestAS4PathIsMerged(t *testing.T) {
	const (
		asPath  = "400208 0203 0001 5ba0 5ba0"
		as4Path = "c0110a 0202 00010000 00010001"
		as4Aggr = "c01208 00010001 c0000209"
	)
	for name, c := range map[string]struct {
		attrs, path string
		aggregator  rib.ASN
	}{
		"surplus kept":       {asPath + as4Path, "1 65536 65537", 0},
		"any order":          {as4Path + asPath, "1 65536 65537", 0},
		"too long":           {"400204 0201 5ba0" + as4Path, "23456", 0},
		"malformed":          {asPath + "c01106 0202 00010000", "1 23456 23456", 0},
		"new aggregator":     {asPath + as4Path + "c00706 5ba0 c0000209" + as4Aggr, "1 65536 65537", 65537},
		"old aggregator":     {asPath + as4Path + "c00706 0007 c0000209" + as4Aggr, "1 23456 23456", 7},
		"a set counts one":   {"40020c 0202 0001 5ba0 0102 0002 5ba0 c01110 0201 00010000 0102 00000002 00010001", "1 65536 {2,65537}", 0},
		"confederation kept": {"40020a 0301 fc00 0202 5ba0 5ba0" + as4Path, "(64512) 65536 65537", 0},
		"confederation lost": {asPath + "c0110c 0301 0000fc00 0201 00010001", "1 23456 65537", 0},
	} {
		updates, err := new(bgp.Decoder).Decode(update("", c.attrs, "080a"), &bgp.Encoding{})
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if a := updates[0].Attrs; a.Path.String() != c.path || a.AggregatorAS != c.aggregator {
			t.Errorf("%s: path %q by AS%d, want %q by AS%d", name, a.Path, a.AggregatorAS, c.path, c.aggregator)
		}
	}
}

func TestPathIDsAreNeverMisread(t *testing.T) {
	const twoPlain, largeID = "180a0b0c 180a0b0d", "f0000001 180a0b0c"
	expected := bgp.Encoding{AddPath: bgp.IPv4}
	for name, c := range map[string]struct {
		enc        bgp.Encoding
		nlri, want string
	}{
		"unexpected":             {bgp.Encoding{}, "00000001 180a0b0c", "-10.11.12.0/24#1"},
		"unexpected, plausible":  {bgp.Encoding{Proven: bgp.IPv4}, "00000001 080a 00000002 080a", "-10.0.0.0/8#1 -10.0.0.0/8#2"},
		"expected, absent":       {expected, twoPlain, "-10.11.12.0/24 -10.11.13.0/24"},
		"expected, large":        {expected, largeID, "-10.11.12.0/24#4026531841"},
		"proven, ambiguous":      {bgp.Encoding{AddPath: bgp.IPv4, Proven: bgp.IPv4}, twoPlain, "-10.11.13.0/24#403311372"},
		"offered, large":         {bgp.Encoding{Offered: bgp.IPv4}, largeID, "-10.11.12.0/24#4026531841"},
		"offered, not used":      {bgp.Encoding{Offered: bgp.IPv4}, twoPlain, "-10.11.12.0/24 -10.11.13.0/24"},
		"large is only damage":   {bgp.Encoding{}, largeID, ""},
		"default among others":   {bgp.Encoding{}, "00 180a0b00", "-0.0.0.0/0 -10.11.0.0/24"},
		"zeros are not defaults": {bgp.Encoding{}, "000000 080a0b", ""},
	} {
		updates, err := new(bgp.Decoder).Decode(update(c.nlri, "", ""), &c.enc)
		if got := summary(updates); got != c.want || (err != nil) != (c.want == "") {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
	}
}

func TestOtherFamiliesAreCounted(t *testing.T) {
	multicast := update("", "800f05 000102 080a", "")
	var d bgp.Decoder
	if updates, _ := d.Decode(multicast, &bgp.Encoding{}); len(updates) != 0 || d.Other["IPv4 multicast"] != 1 {
		t.Errorf("got %q and counted %v", summary(updates), d.Other)
	}
}

func TestMulticastIsATableOfItsOwn(t *testing.T) {
	d := bgp.Decoder{Multicast: true}
	body := update("0801", usual+"800f05 000102 0802 800e0b 000102 04 c0000209 00 0804", "0803")
	updates, err := d.Decode(body, &bgp.Encoding{AS4: true})
	const want = "-1.0.0.0/8 -2.0.0.0/8 +3.0.0.0/8 <64496 64497> via 192.0.2.1 +4.0.0.0/8 <64496 64497> via 192.0.2.9"
	if err != nil || len(updates) != 4 || summary(updates) != want {
		t.Fatalf("got %q, %v", summary(updates), err)
	}
	for i, u := range updates {
		if (u.Peer.Distinguisher == rib.Multicast) != (i%2 == 1) {
			t.Errorf("update %d is for the table %q", i, u.Peer.Distinguisher)
		}
	}
}

func TestBothFormsOfAnEntrysNextHop(t *testing.T) {
	for _, reach := range []string{reach6, "800e11 10 20010db8000000000000000000000001"} {
		var a rib.Attrs
		ok, err := new(bgp.Decoder).DecodeEntry(unhex(path+reach), true, bgp.IPv6, &a)
		if !ok || err != nil || a.NextHop.String() != "2001:db8::1" {
			t.Errorf("%s: next hop %s, %v", reach, a.NextHop, err)
		}
	}
}

func TestTwoUpdatesShareNoPath(t *testing.T) {
	updates, _ := new(bgp.Decoder).Decode(update("", usual+reach6, "080a"), &bgp.Encoding{AS4: true})
	updates[0].Attrs.Path.DropFirst()
	if got := updates[1].Attrs.Path.String(); got != "64496 64497" {
		t.Errorf("editing the first path made the second %q", got)
	}
}

func TestDecodeDoesNotAllocate(t *testing.T) {
	var d bgp.Decoder
	body, enc := update("080b", usual+reach6+"c00804 fbf00001", "080a"), bgp.Encoding{AS4: true}
	if n := testing.AllocsPerRun(10, func() { _, _ = d.Decode(body, &enc) }); n != 0 {
		t.Errorf("%v allocations for a message", n)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(update("080b", usual+reach6, "080a"), true, uint8(0))
	f.Add(update("00000001 080b", "400204 0201 5ba0 c01106 0201 00010000", "00000001 080a"), false, uint8(1))
	f.Fuzz(func(t *testing.T, body []byte, as4 bool, state uint8) {
		enc := bgp.Encoding{AS4: as4, AddPath: bgp.Family(state & 3), Proven: bgp.Family(state >> 2 & 3), Offered: bgp.Family(state >> 4 & 3)}
		updates, _ := (&bgp.Decoder{Multicast: true}).Decode(body, &enc)
		for _, u := range updates {
			for _, route := range slices.Concat(u.Withdrawn, u.Announced) {
				if !route.Prefix.IsValid() || route.Prefix != route.Prefix.Masked() {
					t.Errorf("decoded %v", route.Prefix)
				}
			}
			if again, err := rib.ParsePath(u.Attrs.Path.String()); err != nil || !again.Equal(u.Attrs.Path) {
				t.Errorf("path %q reads back as %q, %v", u.Attrs.Path, again, err)
			}
		}
	})
}
