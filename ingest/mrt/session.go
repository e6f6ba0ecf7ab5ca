package mrt

import (
	"encoding/binary"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/internal/wire/peerenc"
	"github.com/leakscope/leakscope/rib"
)

// maxSessions bounds what is remembered of peers. Forgetting does little harm,
// since the decoder learns an encoding again from the messages.
const maxSessions = 1 << 16

const bothFamilies = bgp.IPv4 | bgp.IPv6

// sessionKey leaves out the AS, which is AS_TRANS in the two-byte record that
// holds the OPEN of a four-byte peer.
type sessionKey struct {
	addr [16]byte
	view rib.View
}

func (k *sessionKey) hash() uint8 {
	const golden = 0x9e3779b1
	return uint8((binary.BigEndian.Uint32(k.addr[12:])*golden)>>24) + uint8(k.view)
}

// recentEncodings saves a map look-up for each message. It has the latest session with each hash.
type recentEncodings [256]struct {
	key sessionKey
	enc *peerEncoding
}

// peerEncoding is what is known of how a peer's messages are written in one direction.
type peerEncoding struct {
	// marked is for the add-path subtypes, and unmarked for the others.
	marked, unmarked peerenc.Session
	// link is the interface index of a link-local peer's first UPDATE, or 0.
	link   uint32
	linkAS rib.ASN
	// These say that a guess of the kind has been reported.
	linkReported, entriesReported bool
}

// opened starts afresh from the families for which the peer's OPEN offers path IDs.
func (e *peerEncoding) opened(offered bgp.Family) {
	e.closed()
	if offered == 0 {
		e.unmarked.Signal(bothFamilies, 0)
		return
	}
	// Collectors mark all records of a session that has add-path for any family, or
	// mark none.
	e.marked.Signal(bothFamilies, offered)
	e.unmarked.Signal(bothFamilies&^offered, 0)
	e.unmarked.Offered = offered
}

// closed forgets all but what was reported.
func (e *peerEncoding) closed() {
	e.marked = peerenc.Session{State: peerenc.State{Reported: e.marked.Reported}}
	e.unmarked = peerenc.Session{State: peerenc.State{Reported: e.unmarked.Reported}}
	e.marked.Signal(bothFamilies, bothFamilies)
	e.link = 0
}

func (e *peerEncoding) of(env *envelope) *peerenc.Session {
	if env.addPath {
		return &e.marked
	}
	return &e.unmarked
}

func (r *Reader) encoding(env *envelope) *peerEncoding {
	key := sessionKey{env.peer.Addr.As16(), env.peer.View}
	recent := &r.recentEncodings[key.hash()]
	if recent.enc != nil && recent.key == key {
		return recent.enc
	}
	enc := r.encodings[key]
	if enc == nil {
		if len(r.encodings) >= maxSessions {
			clear(r.encodings)
			clear(r.recentEncodings[:])
		}
		enc = new(peerEncoding)
		enc.closed()
		r.encodings[key] = enc
	}
	recent.key, recent.enc = key, enc
	return enc
}

// sessionEnded forgets both directions of a session.
func (r *Reader) sessionEnded(peer rib.Peer) {
	for _, view := range [...]rib.View{rib.PrePolicy, rib.OutPostPolicy} {
		if enc := r.encodings[sessionKey{peer.Addr.As16(), view}]; enc != nil {
			enc.closed()
		}
	}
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
