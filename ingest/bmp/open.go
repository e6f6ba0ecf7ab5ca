package bmp

import (
	"encoding/binary"
	"fmt"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

const (
	paramCapabilities = 2
	paramExtended     = 255 // RFC 9072

	capMultiprotocol = 1
	capRole          = 9
	capAS4           = 65
	capAddPath       = 69

	addPathReceive = 1
	addPathSend    = 2
	// addPathEntryLen covers an AFI, a SAFI and those flags.
	addPathEntryLen = 4

	safiUnicast = 1
)

// open is what matters here of a BGP OPEN. GoBGP's parser lacks the role
// capability and the extended parameters of RFC 9072.
type open struct {
	as   rib.ASN
	id   [4]byte
	role rib.Role // of the sender
	// families holds the unicast families offered, if multiprotocol is set.
	families      bgp.Family
	multiprotocol bool
	// The families with an add-path capability, and those that it enables.
	addPath, receives, sends bgp.Family
	// addPathEntries has those of every family, if keepEntries is set.
	addPathEntries []byte
	keepEntries    bool
	as4            bool
}

// cutOpen reads the OPEN at the start of b. It keeps the capabilities that
// precede a malformed one.
func cutOpen(b []byte, keepEntries bool) (o open, rest []byte, err error) {
	o.keepEntries = keepEntries
	kind, body, rest, err := bgp.Message(b)
	if err != nil {
		return o, nil, err
	}
	if kind != bgp.TypeOpen || len(body) < 10 {
		return o, nil, fmt.Errorf("%w: it holds no OPEN where one belongs", ErrMalformed)
	}
	o.as = rib.ASN(binary.BigEndian.Uint16(body[1:]))
	o.id = [4]byte(body[5:])
	params := body[10:]
	width := 1 // of each parameter's length
	if len(params) >= 3 && params[0] == paramExtended {
		params, width = params[3:], 2
	}
	for len(params) > width {
		end := 1 + width + int(params[width])
		if width == 2 {
			end += int(params[1]) << 8
		}
		if end > len(params) {
			break
		}
		if params[0] == paramCapabilities {
			o.readCapabilities(params[1+width : end])
		}
		params = params[end:]
	}
	return o, rest, nil
}

func (o *open) readCapabilities(b []byte) {
	for len(b) >= 2 && 2+int(b[1]) <= len(b) {
		code, value := b[0], b[2:2+int(b[1])]
		b = b[2+len(value):]
		switch {
		case code == capMultiprotocol && len(value) == 4:
			o.multiprotocol = true
			o.families |= unicast(value, value[3])
		case code == capRole && len(value) == 1:
			o.role = roleOf(value[0])
		case code == capAS4 && len(value) == 4:
			o.as, o.as4 = binary.BigEndian.Uint32(value), true
		case code == capAddPath:
			o.readAddPath(value)
		}
	}
}

func (o *open) readAddPath(b []byte) {
	for ; len(b) >= addPathEntryLen; b = b[addPathEntryLen:] {
		if o.keepEntries {
			o.addPathEntries = append(o.addPathEntries, b[:addPathEntryLen]...)
		}
		family := unicast(b, b[2])
		o.addPath |= family
		if b[3]&addPathReceive != 0 {
			o.receives |= family
		}
		if b[3]&addPathSend != 0 {
			o.sends |= family
		}
	}
}

// offered returns the unicast families of the sender (RFC 4760, section 8).
func (o *open) offered() bgp.Family {
	if !o.multiprotocol {
		return bgp.IPv4
	}
	return o.families
}

// pathIDs returns the families of a view that carry path IDs, given the
// router's OPEN and its neighbour's (RFC 7911, section 4). In a Loc-RIB the
// direction means nothing (RFC 9069, section 5.2).
func pathIDs(view rib.View, local, remote *open) bgp.Family {
	switch {
	case view == rib.LocRIB:
		return local.addPath
	case view.Outbound():
		return local.sends & remote.receives
	}
	return local.receives & remote.sends
}

func unicast(afi []byte, safi byte) bgp.Family {
	if safi != safiUnicast {
		return 0
	}
	return bgp.Unicast(binary.BigEndian.Uint16(afi))
}

// roleOf reads a role's code (RFC 9234, section 4.1).
func roleOf(code byte) rib.Role {
	roles := [...]rib.Role{rib.Provider, rib.RouteServer, rib.RouteServerClient, rib.Customer, rib.LateralPeer}
	if int(code) < len(roles) {
		return roles[code]
	}
	return rib.UnknownRole
}
