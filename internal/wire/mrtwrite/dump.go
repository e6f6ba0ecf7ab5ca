package mrtwrite

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/leakscope/leakscope/ingest/mrt"
	"github.com/leakscope/leakscope/internal/wire/attrcode"
	"github.com/leakscope/leakscope/internal/wire/linklocal"
	"github.com/leakscope/leakscope/rib"
)

// The subtypes of TABLE_DUMP_V2 that are written.
const (
	subPeerIndex = 1
	subIPv4      = 2
	subIPv6      = 4
	addPathShift = 6
)

// Entry is one route of a table dump.
type Entry struct {
	Peer rib.Peer
	rib.NLRI
	Attrs *rib.Attrs
	// Since is when the route was learned. Zero means the time of the dump.
	Since time.Time
}

// WriteDump writes a whole table dump: the announcements of the updates, sorted
// by prefix, behind an index of all their peers.
func (w *Writer) WriteDump(at time.Time, updates []*rib.Update) error {
	var peers []rib.Peer
	var entries []Entry
	listed := make(map[rib.Peer]bool)
	for _, u := range updates {
		if !listed[u.Peer] {
			listed[u.Peer] = true
			peers = append(peers, u.Peer)
		}
		for _, route := range u.Announced {
			entries = append(entries, Entry{Peer: u.Peer, NLRI: route, Attrs: &u.Attrs, Since: u.Time})
		}
	}
	slices.SortStableFunc(entries, func(a, b Entry) int { return a.Prefix.Compare(b.Prefix) })
	if err := w.WriteIndex(at, peers); err != nil {
		return err
	}
	return w.WriteEntries(at, entries)
}

// WriteIndex starts a table dump of the given peers, which must be distinct,
// for a caller that streams its routes with [Writer.WriteEntries].
func (w *Writer) WriteIndex(at time.Time, peers []rib.Peer) error {
	const flagIPv6, flagAS4 = 1, 2
	w.peers, w.sequence = nil, 0
	w.begin(at, mrt.TableDumpV2, subPeerIndex)
	w.buf = append(w.buf, 0, 0, 0, 0, 0, 0) // no BGP identifier, no view name
	w.buf = be.AppendUint16(w.buf, uint16(len(peers)))
	for _, peer := range peers {
		if err := w.ListPeer(peer); err != nil {
			return err
		}
		addr := peerAddr(peer)
		peerType := byte(flagAS4)
		if !addr.Is4() {
			peerType |= flagIPv6
		}
		// The BGP identifier is not known, but it alone tells apart link-local sessions.
		id := 0
		if linklocal.Is(addr) {
			id = 1 + linklocal.Index(addr)
		}
		w.buf = be.AppendUint32(append(w.buf, peerType), uint32(id))
		w.buf = be.AppendUint32(append(w.buf, addr.AsSlice()...), peer.AS)
	}
	return w.end()
}

// ListPeer gives a new peer the next place in the index and writes nothing. It
// serves a caller that learns of peers as it goes, and puts the index in front
// of the entries afterwards.
func (w *Writer) ListPeer(peer rib.Peer) error {
	if len(w.peers) == math.MaxUint16 {
		return errors.New("an MRT table dump holds at most 65,535 peers")
	}
	if w.peers == nil {
		w.peers = make(map[rib.Peer]uint16)
	}
	w.peers[peer] = uint16(len(w.peers))
	return nil
}

// WriteEntries adds routes of listed peers to the dump. Neighbouring entries
// for one prefix share a record, if they all have path IDs or none has.
func (w *Writer) WriteEntries(at time.Time, entries []Entry) error {
	for len(entries) > 0 {
		n, first := 1, entries[0].NLRI
		for n < min(len(entries), math.MaxUint16) && entries[n].Prefix == first.Prefix && hasPathID(entries[n].NLRI) == hasPathID(first) {
			n++
		}
		if err := w.writeRIB(at, entries[:n]); err != nil {
			return err
		}
		entries = entries[n:]
	}
	return nil
}

func (w *Writer) writeRIB(at time.Time, entries []Entry) error {
	first := entries[0].NLRI
	subtype := uint16(subIPv4)
	if first.Prefix.Addr().Is6() {
		subtype = subIPv6
	}
	if hasPathID(first) {
		subtype += addPathShift
	}
	w.begin(at, mrt.TableDumpV2, subtype)
	w.buf = appendNLRI(be.AppendUint32(w.buf, w.sequence), []rib.NLRI{first}, false)
	w.buf = be.AppendUint16(w.buf, uint16(len(entries)))
	w.sequence++
	for _, e := range entries {
		index, listed := w.peers[e.Peer]
		if !listed {
			return fmt.Errorf("peer %s is not in the dump's index", e.Peer.Addr)
		}
		w.buf = be.AppendUint32(be.AppendUint16(w.buf, index), uint32(cmp.Or(e.Since, at).Unix()))
		if hasPathID(first) {
			w.buf = be.AppendUint32(w.buf, e.PathID)
		}
		w.buf = append(w.buf, 0, 0) // the attributes' length, which is filled in below
		start := len(w.buf)
		mp := multiprotocol(first, e.Attrs)
		w.buf = appendAttrs(w.buf, e.Attrs, mp)
		if mp && e.Attrs.NextHop.IsValid() {
			// The short form of RFC 6396, section 4.3.4.
			w.buf = appendNextHop(appendAttrHeader(w.buf, attrcode.Optional, attrcode.Reach, 1+16), e.Attrs)
		}
		if len(w.buf)-start > math.MaxUint16 {
			return errTooLarge
		}
		be.PutUint16(w.buf[start-2:], uint16(len(w.buf)-start))
	}
	return w.end()
}
