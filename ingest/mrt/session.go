package mrt

import (
	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// maxSessions bounds what is remembered of peers. Forgetting does little harm,
// since the decoder learns an encoding again from the messages.
const maxSessions = 1 << 16

// sessionKey leaves out the AS, which is AS_TRANS in the two-byte record that
// holds the OPEN of a four-byte peer.
type sessionKey struct {
	addr [16]byte
	view rib.View
}

// encoding returns what is known of how the peer writes messages in records
// that are not marked as add-path.
func (r *Reader) encoding(env *envelope) *bgp.Encoding {
	key := sessionKey{env.peer.Addr.As16(), env.peer.View}
	enc := r.encodings[key]
	if enc == nil {
		if len(r.encodings) >= maxSessions {
			clear(r.encodings)
		}
		enc = new(bgp.Encoding)
		r.encodings[key] = enc
	}
	return enc
}

// offeredAddPath returns the families for which the body of an OPEN offers to
// send path IDs (RFC 7911, section 4). Archives do not hold the answer.
func offeredAddPath(open []byte) (offered bgp.Family) {
	const fixedFields, capabilityParameter, addPathCapability = 9, 2, 69
	params := fields{rest: open}
	params.bytes(fixedFields + 1) // and the length of the parameters
	for len(params.rest) > 0 {
		typ, capabilities := params.tlv()
		for typ == capabilityParameter && len(capabilities.rest) > 0 {
			code, value := capabilities.tlv()
			if code == addPathCapability {
				offered |= sentFamilies(value)
			}
		}
	}
	return offered
}

// sentFamilies returns the unicast families for which the value of an add-path
// capability has the flag "send".
func sentFamilies(capability fields) (families bgp.Family) {
	const safiUnicast, send = 1, 2
	for len(capability.rest) > 0 {
		afi, safi := capability.number(2), capability.number(1)
		mode := capability.number(1)
		if safi == safiUnicast && mode&send != 0 {
			families |= bgp.Unicast(uint16(afi))
		}
	}
	return families
}

type peerEncoding = bgp.Encoding
