package bgp

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/internal/wire/attrcode"
	"github.com/leakscope/leakscope/rib"
)

// attrSet is what a pass over the attributes leaves for later. Its slices
// point into the message and are nil for an absent attribute.
type attrSet struct {
	seen  uint64 // a bit for each type code below 64
	count int
	// pathLost says that the routes' AS path cannot be known.
	pathLost               bool
	reach, unreach         []byte
	as4Path, as4Aggregator []byte
}

// DecodeEntry reads the attributes of a table dump's entry for a route of the
// given family into a. MP_REACH_NLRI may have its full form or the short one of
// RFC 6396, section 4.3.4. After an error, ok says whether the route is usable
// all the same.
func (d *Decoder) DecodeEntry(b []byte, as4 bool, family Family, a *rib.Attrs) (ok bool, err error) {
	var found attrSet
	err = d.readAttrs(b, as4, a, &found)
	if found.reach != nil && (family == IPv6 || !a.NextHop.IsValid()) {
		a.NextHop = entryNextHop(found.reach)
	}
	return !found.pathLost, err
}

func (d *Decoder) readAttrs(b []byte, as4 bool, a *rib.Attrs, found *attrSet) error {
	a.Reset()
	a.Origin = rib.Incomplete
	var fault firstError
	for len(b) > 0 {
		code, value, rest, ok := cutAttr(b)
		if !ok {
			found.pathLost = found.pathLost || found.seen&(1<<attrcode.ASPath) == 0
			fault.keep(fmt.Errorf("%w: attribute %d claims more bytes than are left", ErrAttributes, code))
			break
		}
		b = rest
		found.count++
		bit := uint64(1) << code
		if found.seen&bit != 0 {
			// RFC 7606, section 3(g): of a repeated attribute the first counts. A
			// second list of routes is reported, since its routes are lost.
			if code == attrcode.Reach || code == attrcode.Unreach {
				fault.keep(fmt.Errorf("%w: attribute %d is repeated", ErrAttributes, code))
			}
			continue
		}
		found.seen |= bit
		if code != attrcode.ASPath {
			found.store(code, value, a)
			continue
		}
		if err := readPath(&a.Path, value, as4); err != nil {
			found.pathLost = true
			fault.keep(err)
		}
	}
	if !as4 && !found.pathLost {
		d.mergeAS4(a, found)
	}
	return fault.err
}

// cutAttr splits b, which is not empty, after its first attribute.
func cutAttr(b []byte) (code uint8, value, rest []byte, ok bool) {
	if len(b) < 3 {
		return b[len(b)-1], nil, nil, false
	}
	start, n := 3, int(b[2])
	if b[0]&attrcode.ExtendedLength != 0 {
		if len(b) < 4 {
			return b[1], nil, nil, false
		}
		start, n = 4, n<<8|int(b[3])
	}
	if start+n > len(b) {
		return b[1], nil, nil, false
	}
	return b[1], b[start : start+n], b[start+n:], true
}

// store keeps any attribute but AS_PATH. One of the wrong length is left out.
func (s *attrSet) store(code uint8, v []byte, a *rib.Attrs) {
	switch code {
	case attrcode.Origin:
		if len(v) == 1 {
			a.Origin = min(rib.Origin(v[0]), rib.Incomplete)
		}
	case attrcode.NextHop:
		a.NextHop, _ = netip.AddrFromSlice(v)
	case attrcode.MED:
		storeWord(v, &a.MED, a, rib.HasMED)
	case attrcode.LocalPref:
		storeWord(v, &a.LocalPref, a, rib.HasLocalPref)
	case attrcode.OTC:
		storeWord(v, &a.OTC, a, rib.HasOTC)
	case attrcode.AtomicAggregate:
		a.Present |= rib.HasAtomicAggregate
	case attrcode.Aggregator:
		storeAggregator(v, a)
	case attrcode.Communities:
		a.Communities = appendWords(a.Communities, v, 4)
	case attrcode.Extended:
		a.Extended = appendWords(a.Extended, v, 8)
	case attrcode.Large:
		a.Large = appendWords(a.Large, v, 12)
	case attrcode.Reach:
		s.reach = v
	case attrcode.Unreach:
		s.unreach = v
	case attrcode.AS4Path:
		s.as4Path = v
	case attrcode.AS4Aggregator:
		s.as4Aggregator = v
	}
}

func storeWord(v []byte, dst *uint32, a *rib.Attrs, attr rib.Present) {
	if len(v) == 4 {
		*dst = binary.BigEndian.Uint32(v)
		a.Present |= attr
	}
}

// storeAggregator takes the width of the AS number from the length, which
// leaves no doubt.
func storeAggregator(v []byte, a *rib.Attrs) {
	switch len(v) {
	case 6:
		a.AggregatorAS = rib.ASN(binary.BigEndian.Uint16(v))
	case 8:
		a.AggregatorAS = binary.BigEndian.Uint32(v)
	default:
		return
	}
	a.AggregatorAddr = [4]byte(v[len(v)-4:])
	a.Present |= rib.HasAggregator
}

// appendWords appends the four-byte words of v, if v is a whole number of
// items of the given size.
func appendWords(dst []uint32, v []byte, size int) []uint32 {
	if len(v)%size != 0 {
		return dst
	}
	for ; len(v) >= 4; v = v[4:] {
		dst = append(dst, binary.BigEndian.Uint32(v))
	}
	return dst
}
