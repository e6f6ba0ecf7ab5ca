package bgp_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"testing"

	gobgp "github.com/osrg/gobgp/v3/pkg/packet/bgp"
	gomrt "github.com/osrg/gobgp/v3/pkg/packet/mrt"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/dev/testenv"
	"github.com/leakscope/leakscope/internal/file/unpack"
	"github.com/leakscope/leakscope/rib"
)

// TestAgreesWithGoBGP covers the attributes that bgpdump does not print, too.
func TestAgreesWithGoBGP(t *testing.T) {
	for _, name := range []string{"ris-rrc01-updates.20241001.0055.gz", "rv-updates.20260222.1530.bz2", "ris-rrc01-updates.20100827.0840.gz"} {
		var d bgp.Decoder
		compared := 0
		for _, message := range as4Messages(t, testenv.Data(t, "mrt/"+name)) {
			theirs, err := gobgp.ParseBGPMessage(message)
			if err != nil || theirs.Header.Type != bgp.TypeUpdate {
				continue
			}
			ours, err := d.Decode(message[bgp.HeaderLen:], &bgp.Encoding{AS4: true})
			want := convert(theirs.Body.(*gobgp.BGPUpdate))
			if got := flatten(ours); err != nil || !slices.Equal(got, flatten(want)) {
				t.Fatalf("%s: %x: %v\n got %v\nwant %v", name, message, err, got, flatten(want))
			}
			compared++
		}
		if compared < 10_000 {
			t.Errorf("%s: compared only %d updates", name, compared)
		}
	}
}

// as4Messages returns up to 20,000 BGP messages, from all over a file.
func as4Messages(t *testing.T, path string) (messages [][]byte) {
	r, err := unpack.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	data, err := io.ReadAll(r)
	if err != nil || r.Close() != nil {
		t.Fatal(err)
	}
	for len(data) > 0 {
		var h gomrt.MRTHeader
		if err := h.DecodeFromBytes(data); err != nil {
			t.Fatal(err)
		}
		body := data[gomrt.MRT_COMMON_HEADER_LEN:][:h.Len]
		data = data[gomrt.MRT_COMMON_HEADER_LEN+h.Len:]
		if h.Type == gomrt.BGP4MP_ET {
			body = body[4:]
		}
		if h.SubType == uint16(gomrt.MESSAGE_AS4) {
			messages = append(messages, body[12+map[byte]int{1: 8, 2: 32}[body[11]]:])
		}
	}
	var sample [][]byte
	for part := range slices.Chunk(messages, len(messages)/20_000+1) {
		sample = append(sample, part[0])
	}
	return sample
}

func flatten(updates []rib.Update) (lines []string) {
	for _, u := range updates {
		for _, route := range u.Withdrawn {
			lines = append(lines, route.Prefix.String())
		}
		if len(u.Announced) > 0 {
			lines = append(lines, fmt.Sprint(u.Announced, u.Attrs))
		}
	}
	return lines
}

func routes[T gobgp.AddrPrefixInterface](prefixes []T) (list []rib.NLRI) {
	for _, p := range prefixes {
		if p.SAFI() == gobgp.SAFI_UNICAST {
			list = append(list, rib.NLRI{Prefix: netip.MustParsePrefix(p.String())})
		}
	}
	return list
}

func convert(m *gobgp.BGPUpdate) []rib.Update {
	classic, mp := rib.Update{Withdrawn: routes(m.WithdrawnRoutes), Announced: routes(m.NLRI)}, rib.Update{}
	var mpNextHop netip.Addr
	for _, attr := range m.PathAttributes {
		switch attr := attr.(type) {
		case *gobgp.PathAttributeMpUnreachNLRI:
			classic.Withdrawn = append(classic.Withdrawn, routes(attr.Value)...)
		case *gobgp.PathAttributeMpReachNLRI:
			mp.Announced = routes(attr.Value)
			mpNextHop, _ = netip.AddrFromSlice(attr.Nexthop)
		default:
			convertAttr(attr, &classic.Attrs)
		}
	}
	mp.Attrs = classic.Attrs
	mp.Attrs.NextHop = mpNextHop
	return []rib.Update{classic, mp}
}

func convertAttr(attr gobgp.PathAttributeInterface, a *rib.Attrs) {
	switch attr := attr.(type) {
	case *gobgp.PathAttributeOrigin:
		a.Origin = rib.Origin(attr.Value)
	case *gobgp.PathAttributeAsPath:
		for _, segment := range attr.Value {
			a.Path.Append(rib.SegmentType(segment.GetType()), segment.GetAS()...)
		}
	case *gobgp.PathAttributeNextHop:
		a.NextHop, _ = netip.AddrFromSlice(attr.Value)
	case *gobgp.PathAttributeMultiExitDisc:
		a.MED, a.Present = attr.Value, a.Present|rib.HasMED
	case *gobgp.PathAttributeLocalPref:
		a.LocalPref, a.Present = attr.Value, a.Present|rib.HasLocalPref
	case *gobgp.PathAttributeAtomicAggregate:
		a.Present |= rib.HasAtomicAggregate
	case *gobgp.PathAttributeAggregator:
		a.AggregatorAS, a.AggregatorAddr, a.Present = attr.Value.AS, [4]byte(attr.Value.Address), a.Present|rib.HasAggregator
	case *gobgp.PathAttributeCommunities:
		a.Communities = attr.Value
	case *gobgp.PathAttributeExtendedCommunities:
		for _, c := range attr.Value {
			b, _ := c.Serialize()
			a.Extended = append(a.Extended, binary.BigEndian.Uint32(b), binary.BigEndian.Uint32(b[4:]))
		}
	case *gobgp.PathAttributeLargeCommunities:
		for _, c := range attr.Values {
			a.Large = append(a.Large, c.ASN, c.LocalData1, c.LocalData2)
		}
	case *gobgp.PathAttributeUnknown:
		if attr.Type == 35 {
			a.OTC, a.Present = binary.BigEndian.Uint32(attr.Value), a.Present|rib.HasOTC
		}
	}
}
