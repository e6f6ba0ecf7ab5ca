package mrt

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

// The subtypes of TABLE_DUMP_V2. RFC 8050 repeats the RIB subtypes with path
// IDs, addPathShift further on.
const (
	subPeerIndex = iota + 1
	subIPv4Unicast
	subIPv4Multicast
	subIPv6Unicast
	subIPv6Multicast
	subGeneric
	subGeoPeers

	addPathShift = 6
)

// maxViews bounds the names remembered for one dump.
const maxViews = 256

var errNoIndex = errors.New("no peer index table precedes it, so the dump's routes are given to the peer 0.0.0.0 in AS0")

type indexedPeer struct {
	rib.Peer
	// started saves a look-up in dump.started for each entry.
	started bool
}

func (r *Reader) readTableDumpV2(body *fields) error {
	subtype := r.frame.subtype
	if subtype > subGeoPeers && subtype <= subGeneric+addPathShift {
		subtype -= addPathShift
		r.record.AddPath = true
	}
	if subtype == subPeerIndex {
		return r.readPeerIndex(body)
	}
	body.bytes(4) // sequence number
	var afi, safi uint32
	switch subtype {
	case subIPv4Unicast, subIPv4Multicast, subIPv6Unicast, subIPv6Multicast:
		// Subtypes 2 to 5 are the AFI and SAFI pairs 1/1, 1/2, 2/1 and 2/2.
		afi, safi = uint32(subtype/2), uint32(subtype%2+1)
	case subGeneric:
		afi, safi = body.number(2), body.number(1)
	case subGeoPeers:
		return nil
	default:
		return r.skipSubtype()
	}
	if body.short {
		return errShort
	}
	if family := r.decoder.Family(uint16(afi), uint8(safi)); family != 0 {
		return r.readRIB(body, family, subtype == subGeneric)
	}
	return nil
}

// readPeerIndex reads PEER_INDEX_TABLE (RFC 6396, section 4.3.1).
func (r *Reader) readPeerIndex(body *fields) error {
	const flagIPv6, flagAS4 = 1, 2
	d := &r.dump
	body.bytes(4) // the collector's BGP identifier
	// BIRD dumps each of its tables, one for each family, behind an index of its
	// own. Together they are one dump, until a name comes round again.
	view := string(body.counted())
	if d.views[view] || len(d.views) >= maxViews {
		d.restart()
	}
	d.continueAt(r.frame.time)
	d.views[view] = true
	d.index = d.index[:0]
	d.families = 0
	d.indexReported = false
	var linkLocal linkLocalPeers
	for range body.number(2) {
		flags := body.number(1)
		family := bgp.IPv4
		if flags&flagIPv6 != 0 {
			family = bgp.IPv6
		}
		id := body.number(4)
		peer := rib.Peer{Addr: r.peerAddr(body.bytes(addrLen(family))), AS: body.number(asWidth(flags&flagAS4 != 0))}
		if body.short {
			break
		}
		d.index = append(d.index, indexedPeer{Peer: linkLocal.tellApart(peer, id)})
	}
	if body.short {
		return fmt.Errorf("the peer index table ends after %d peers", len(d.index))
	}
	return nil
}

// readRIB reads the start of a RIB record (RFC 6396, section 4.3.2).
func (r *Reader) readRIB(body *fields, family bgp.Family, generic bool) error {
	if generic && r.record.AddPath {
		// RFC 8050, section 4.2: here the path ID belongs to the NLRI.
		r.dump.cursor.pathID = body.number(4)
	}
	prefix, rest, err := bgp.Prefix(body.rest, family)
	if err != nil {
		return err
	}
	body.rest = rest
	count := int(body.number(2))
	if body.short {
		return errShort
	}
	d := &r.dump
	d.lastTime = r.frame.time
	d.beginFamily(family)
	c := &d.cursor
	c.body = *body
	c.prefix = prefix
	c.left = count
	c.entryIDs = r.record.AddPath && !generic
	if !r.record.AddPath {
		c.pathID = 0
		if !entriesFit(*body, count, false) && entriesFit(*body, count, true) {
			c.entryIDs = true
			r.guessUnmarkedEntries()
			r.record.AddPath = true
		}
	}
	if count > 0 {
		c.read = (*Reader).readRIBEntry
	}
	if len(d.index) == 0 && !d.indexReported {
		d.indexReported = true
		return errNoIndex
	}
	return nil
}

// beginFamily starts the dump for the listed peers with addresses of a family,
// when its first route appears. A listed peer without routes has an empty
// table, so routes held for it are stale. But a dump of one family alone, which
// lists every peer too, says nothing about the peers of the other.
func (d *dump) beginFamily(family bgp.Family) {
	if d.families&family != 0 {
		return
	}
	d.families |= family
	for _, peer := range d.index {
		if familyOf(peer.Addr) == family && !peer.Addr.IsUnspecified() {
			d.begin(peer.Peer)
		}
	}
}

// entriesFit reports whether body is exactly count entries. It finds path IDs
// in records that are not marked for them.
func entriesFit(body fields, count int, pathIDs bool) bool {
	fixed := 2 + 4
	if pathIDs {
		fixed += 4
	}
	for ; count > 0 && !body.short; count-- {
		body.bytes(fixed)
		body.counted()
	}
	return !body.short && len(body.rest) == 0
}

// readRIBEntry reads one entry (RFC 6396, section 4.3.4).
func (r *Reader) readRIBEntry() error {
	d, c := &r.dump, &r.dump.cursor
	index := int(c.body.number(2))
	c.body.bytes(4) // time of origination
	if c.entryIDs {
		c.pathID = c.body.number(4)
	}
	attrs := c.body.counted()
	c.left--
	if c.left == 0 || c.body.short {
		c.read = nil
	}
	var peer *indexedPeer
	switch {
	case c.body.short:
		return errors.New("an entry claims more bytes than the record has")
	case index < len(d.index):
		peer = &d.index[index]
	case len(d.index) > 0:
		return fmt.Errorf("an entry names peer %d, but the index has only %d", index, len(d.index))
	default:
		peer = &indexedPeer{Peer: rib.Peer{Addr: r.peerAddr(nil)}}
	}
	if !peer.started {
		peer.started = true
		d.begin(peer.Peer)
	}
	err := r.queueEntry(peer.Peer, rib.NLRI{Prefix: c.prefix, PathID: c.pathID}, attrs, true)
	if c.left == 0 {
		return cmp.Or(err, r.surplus(c.body.rest))
	}
	return err
}
