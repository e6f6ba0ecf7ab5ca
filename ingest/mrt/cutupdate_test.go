package mrt_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"slices"
	"testing"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/wire/mrtwrite"
	"github.com/leakscope/leakscope/rib"
)

func TestUpdateCutByFRRKeepsItsWholePrefixes(t *testing.T) {
	const recordLen = 8232
	peers := []byte{0, 0, 0xfb, 0xf5, 0, 0, 0xfb, 0xf4, 0, 0, 0, 1, 192, 0, 2, 2, 192, 0, 2, 1}
	for variant := range 8 * 4 {
		ipv6, addPath, withdraw := variant&1 != 0, variant&2 != 0, variant&4 != 0
		addr, subtype := netip.MustParseAddr("10.0.0.0"), byte(4)
		if ipv6 {
			addr = netip.MustParseAddr("2001:db8::")
		}
		// The length of the path moves the cut within a prefix.
		attrs := rib.Attrs{NextHop: addr, Path: rib.Path{ASNs: slices.Repeat([]rib.ASN{64501}, 1+variant/8)}}
		size := 1 + addr.BitLen()/8
		routes := make([]rib.NLRI, 2000)
		for i := range routes {
			addr = addr.Next()
			routes[i].Prefix = netip.PrefixFrom(addr, addr.BitLen())
			if addPath {
				routes[i].PathID = 0x18cb0071
			}
		}
		if addPath {
			subtype, size = 9, size+4
		}
		message := mrtwrite.AppendUpdate(nil, nil, routes, &attrs, addPath)
		if withdraw {
			message = mrtwrite.AppendUpdate(nil, routes, nil, &attrs, addPath)
		}
		listAt := len(message) - len(routes)*size
		if withdraw && !ipv6 {
			listAt -= 2 // The length of the attributes follows.
		}
		header := binary.BigEndian.AppendUint32([]byte{0x69, 0xa4, 0x2a, 0x40, 0, 16, 0, subtype}, recordLen)
		r := mrt.NewReader(bytes.NewReader(append(header, slices.Concat(peers, message)[:recordLen]...)))

		u, err := r.Next()
		if err != nil {
			t.Fatalf("variant %d: %v", variant, err)
		}
		got, want := slices.Concat(u.Withdrawn, u.Announced), routes[:(recordLen-len(peers)-listAt)/size]
		if !slices.Equal(got, want) || withdraw != (len(u.Announced) == 0) {
			t.Errorf("variant %d: %d withdrawn and %d announced, want the first %d routes", variant, len(u.Withdrawn), len(u.Announced), len(want))
		}
		if _, err := r.Next(); !errors.Is(err, io.EOF) || r.Other()["UPDATE ends lost by the collector"] != 1 {
			t.Errorf("variant %d: then %v, having counted %v", variant, err, r.Other())
		}
	}
}

// The length of the attributes follows the withdrawals, so it is the first thing to be lost.
func TestUpdateCutJustAfterItsWithdrawalsKeepsThem(t *testing.T) {
	const recordLen = 4096
	peers := []byte{0xfb, 0xf5, 0xfb, 0xf4, 0, 0, 0, 1, 192, 0, 2, 2, 192, 0, 2, 1}
	// 1,014 of these take 4,056 bytes, and three or two are left of the record.
	var routes []rib.NLRI
	for i := range 1014 {
		routes = append(routes, rib.NLRI{Prefix: netip.PrefixFrom(netip.AddrFrom4([4]byte{20, byte(i >> 8), byte(i), 0}), 24)})
	}
	for _, last := range []string{"30.0.0.0/16", "30.0.0.0/8"} {
		want := append(slices.Clip(routes), rib.NLRI{Prefix: netip.MustParsePrefix(last)})
		header := binary.BigEndian.AppendUint32([]byte{0x47, 0xc0, 0, 0, 0, 16, 0, 1}, recordLen)
		record := slices.Concat(peers, mrtwrite.AppendUpdate(nil, want, nil, &rib.Attrs{}, false))
		u, err := mrt.NewReader(bytes.NewReader(append(header, record[:recordLen]...))).Next()
		if len(record) <= recordLen || err != nil || !slices.Equal(u.Withdrawn, want) {
			t.Errorf("a record of %d bytes that ends in %s gave %v", len(record), last, err)
		}
	}
}
