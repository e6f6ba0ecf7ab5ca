package bgp

import (
	"encoding/binary"
	"fmt"
	"net/netip"
)

// multiprotocol is the content of MP_REACH_NLRI or MP_UNREACH_NLRI (RFC 4760).
// It is zero for an absent attribute and for a family that is not read.
type multiprotocol struct {
	family  Family
	nextHop netip.Addr
	nlri    []byte
}

func (d *Decoder) splitUnreach(v []byte) (multiprotocol, error) {
	if v == nil {
		return multiprotocol{}, nil
	}
	if len(v) < 3 {
		return multiprotocol{}, fmt.Errorf("%w: MP_UNREACH_NLRI has only %d bytes", ErrAttributes, len(v))
	}
	if len(v) == 3 && v[2] != safiUnicast {
		return multiprotocol{}, nil // another family's End-of-RIB, which holds no routes to count
	}
	family := d.Family(binary.BigEndian.Uint16(v), v[2])
	if family == 0 {
		return multiprotocol{}, nil
	}
	return multiprotocol{family: family, nlri: v[3:]}, nil
}

func (d *Decoder) splitReach(v []byte) (multiprotocol, error) {
	if v == nil {
		return multiprotocol{}, nil
	}
	if len(v) < 5 || 5+int(v[3]) > len(v) {
		return multiprotocol{}, fmt.Errorf("%w: MP_REACH_NLRI ends inside its next hop", ErrAttributes)
	}
	family := d.Family(binary.BigEndian.Uint16(v), v[2])
	if family == 0 {
		return multiprotocol{}, nil
	}
	end := 4 + int(v[3])
	// The byte after the next hop once counted SNPAs (RFC 2858), each with a
	// length in half bytes. It is now reserved and zero.
	nlri := v[end+1:]
	for range v[end] {
		if len(nlri) == 0 || 1+(int(nlri[0])+1)/2 > len(nlri) {
			return multiprotocol{}, fmt.Errorf("%w: MP_REACH_NLRI ends inside its SNPAs", ErrAttributes)
		}
		nlri = nlri[1+(int(nlri[0])+1)/2:]
	}
	return multiprotocol{family: family, nextHop: nextHop(v[4:end]), nlri: nlri}, nil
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
