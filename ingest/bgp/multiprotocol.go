package bgp

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/leakscope/leakscope/rib"
)

// splitUnreach fills list from MP_UNREACH_NLRI (RFC 4760, section 4), unless
// that is absent or of a family that is not read.
func (d *Decoder) splitUnreach(v []byte, list *routeList) error {
	switch {
	case v == nil:
	case len(v) < 3:
		return fmt.Errorf("%w: MP_UNREACH_NLRI has only %d bytes", ErrAttributes, len(v))
	case len(v) == 3 && v[2] != safiUnicast:
		// Another family's End-of-RIB holds no routes to count.
	case d.reads(v, list):
		list.nlri = v[3:]
	}
	return nil
}

// splitReach does the same for MP_REACH_NLRI (RFC 4760, section 3).
func (d *Decoder) splitReach(v []byte, list *routeList) error {
	if v == nil {
		return nil
	}
	if len(v) < 5 || 5+int(v[3]) > len(v) {
		return fmt.Errorf("%w: MP_REACH_NLRI ends inside its next hop", ErrAttributes)
	}
	if !d.reads(v, list) {
		return nil
	}
	end := 4 + int(v[3])
	// The byte after the next hop once counted SNPAs (RFC 2858), each with a
	// length in half bytes. It is now reserved and zero.
	nlri := v[end+1:]
	for range v[end] {
		size := 1
		if len(nlri) > 0 {
			size += (int(nlri[0]) + 1) / 2
		}
		if size > len(nlri) {
			return fmt.Errorf("%w: MP_REACH_NLRI ends inside its SNPAs", ErrAttributes)
		}
		nlri = nlri[size:]
	}
	list.nextHop, list.nlri = nextHop(v[4:end]), nlri
	return nil
}

// reads reports whether the AFI and SAFI at the start of v are read, and sets
// the list's family and table.
func (d *Decoder) reads(v []byte, list *routeList) bool {
	afi, safi := binary.BigEndian.Uint16(v), v[2]
	if d.Multicast && safi == safiMulticast && Unicast(afi) != 0 {
		safi = safiUnicast
		list.table = rib.Multicast
	}
	list.family = d.Family(afi, safi)
	return list.family != 0
}

// entryNextHop reads either form of MP_REACH_NLRI. The short one starts with
// the length of the rest, and the full one with an AFI, whose first byte is 0.
func entryNextHop(v []byte) netip.Addr {
	switch {
	case len(v) > 0 && int(v[0]) == len(v)-1:
		return nextHop(v[1:])
	case len(v) >= 4 && 4+int(v[3]) <= len(v):
		return nextHop(v[4 : 4+int(v[3])])
	default:
		return netip.Addr{}
	}
}

// nextHop drops the link-local address that may follow a global one (RFC 2545).
func nextHop(b []byte) netip.Addr {
	if len(b) == 32 {
		b = b[:16]
	}
	addr, _ := netip.AddrFromSlice(b)
	return addr
}
