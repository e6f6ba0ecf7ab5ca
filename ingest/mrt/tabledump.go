package mrt

import (
	"fmt"
	"math"
	"net/netip"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// tableDumpLayout reads the subtype of TABLE_DUMP: the AFI, or the AFI plus 2
// where RIS tried four-byte AS numbers. The family is 0 for any other.
func tableDumpLayout(subtype uint16) (family bgp.Family, as4 bool) {
	if subtype > 2 {
		return bgp.Unicast(subtype - 2), true
	}
	return bgp.Unicast(subtype), false
}

// tableEntry is the entry of RFC 6396, section 4.2.
type tableEntry struct {
	prefix, peerAddr, attrs []byte
	bits                    int
	peerAS                  rib.ASN
}

func cutTableEntry(body *fields, subtype uint16) (e tableEntry) {
	family, as4 := tableDumpLayout(subtype)
	e.prefix = body.bytes(addrLen(family))
	e.bits = int(body.number(1))
	body.bytes(1 + 4) // status and time of origination
	e.peerAddr = body.bytes(addrLen(family))
	e.peerAS = body.number(asWidth(as4))
	e.attrs = body.counted()
	return e
}

// lacksViewAndSequence reports whether the entries of a TABLE_DUMP record fill
// body, which runs four bytes past the record's length. MRTd, which put many
// entries into a record, did not count the two fields before them.
func lacksViewAndSequence(h header, body []byte) bool {
	f := fields{rest: body}
	f.bytes(4) // view and sequence number
	for len(f.rest) > 0 {
		cutTableEntry(&f, h.subtype)
	}
	return !f.short
}

func (r *Reader) readTableDump(body *fields) error {
	family, _ := tableDumpLayout(r.frame.subtype)
	if family == 0 {
		return r.skipSubtype()
	}
	body.bytes(2) // view
	sequence := body.number(2)
	d := &r.dump
	// A new dump starts at 0. The sequence number also returns to 0 when it wraps,
	// and for each family.
	wrapped := d.lastSequence == math.MaxUint16
	newFamily := d.families&family == 0
	if sequence == 0 && !wrapped && !newFamily && r.frame.time != d.lastTime {
		d.restart()
	}
	d.continueAt(r.frame.time)
	d.lastSequence = sequence
	d.families |= family
	d.cursor = cursor{read: (*Reader).readTableEntry, body: *body}
	return nil
}

func (r *Reader) readTableEntry() error {
	c := &r.dump.cursor
	e := cutTableEntry(&c.body, r.frame.subtype)
	if len(c.body.rest) == 0 {
		c.read = nil
	}
	if c.body.short {
		return errShort
	}
	addr, _ := netip.AddrFromSlice(e.prefix)
	prefix, err := addr.Prefix(e.bits)
	if err != nil {
		return fmt.Errorf("%w: %s/%d", bgp.ErrNLRI, addr, e.bits)
	}
	if !r.Verbatim && paddedIPv4(e.peerAddr) {
		e.peerAddr = e.peerAddr[:4]
	}
	peer := rib.Peer{Addr: r.peerAddr(e.peerAddr), AS: e.peerAS}
	r.dump.begin(peer)
	_, as4 := tableDumpLayout(r.frame.subtype)
	return r.queueEntry(peer, rib.NLRI{Prefix: prefix}, e.attrs, as4)
}

// paddedIPv4 recognises how OpenBGPD writes the IPv4 peer of an IPv6 route:
// followed by zeros, where that is no global, local or multicast IPv6 address.
func paddedIPv4(addr []byte) bool {
	return len(addr) == 16 && [12]byte(addr[4:]) == [12]byte{} && addr[0]>>5 != 1 && addr[0] < 0xfc
}

// readEntry reads BGP4MP_ENTRY (RFC 6396, section B.2.6.1).
func (r *Reader) readEntry(body *fields, env *envelope) error {
	body.bytes(2 + 2 + 4) // view, status and time of last change
	afi, safi := body.number(2), body.number(1)
	nextHop, _ := netip.AddrFromSlice(body.bytes(int(body.number(1))))
	if body.short {
		return errShort
	}
	family := r.decoder.Family(uint16(afi), uint8(safi))
	if family == 0 {
		return nil
	}
	prefix, rest, err := bgp.Prefix(body.rest, family)
	if err != nil {
		return err
	}
	body.rest = rest
	attrs := body.counted()
	if body.short {
		return errShort
	}
	// OpenBGPD, whose table-mp dumps use this subtype, puts itself first.
	peer := env.local
	r.dump.continueAt(r.frame.time)
	r.dump.begin(peer)
	err = r.queueEntry(peer, rib.NLRI{Prefix: prefix}, attrs, false)
	r.dump.entry[0].Attrs.NextHop = nextHop
	return err
}
