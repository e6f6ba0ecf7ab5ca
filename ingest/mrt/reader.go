package mrt

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/ingest/bgp"
	"github.com/leakscope/leakscope/rib"
)

var errShort = errors.New("it is too short for its type")

// Record describes the record that an update came from.
type Record struct {
	Type Type
	// AddPath says that the routes came with path IDs.
	AddPath bool
	// Transition is the step that a state change reports.
	Transition bgp.Transition
}

// Reader reads updates from a decompressed MRT stream. It is not safe for
// concurrent use.
type Reader struct {
	// Verbatim leaves an IPv4 peer that is written as an IPv6 address as it is,
	// as bgpdump does. Tables would then take it for another peer.
	Verbatim bool

	framer  framer
	frame   frame
	decoder bgp.Decoder
	record  Record
	records int64
	// faulty says that the current record has been reported as damaged.
	faulty bool

	pending   []rib.Update // of the current message
	event     [1]rib.Update
	encodings map[sessionKey]*peerEncoding
	observer  bgp.Observer
	dump      dump

	recentEncodings recentEncodings
}

// NewReader returns a reader of r, which it buffers itself.
func NewReader(r io.Reader) *Reader {
	return &Reader{
		framer:    framer{src: r},
		decoder:   bgp.Decoder{Multicast: true},
		encodings: make(map[sessionKey]*peerEncoding),
		dump:      dump{started: make(map[rib.Peer]bool), views: make(map[string]bool)},
	}
}

// Next returns the next update, which is valid until the following call, or
// io.EOF at the end. Any other error is a [*bgp.Damage], after which reading
// goes on. An error of the underlying reader is wrapped in one and ends the
// stream.
func (r *Reader) Next() (*rib.Update, error) {
	for {
		var err error
		switch {
		case len(r.dump.starting) > 0:
			return r.nextDumpStart(), nil
		case len(r.pending) > 0:
			u := &r.pending[0]
			r.pending = r.pending[1:]
			return u, nil
		case r.dump.cursor.read != nil:
			err = r.dump.cursor.read(r)
		case r.frame.gap > 0:
			// After a damaged record, the gap is most likely the rest of it.
			gap := int64(r.frame.gap)
			r.frame.offset = r.framer.offset - gap
			r.frame.gap = 0
			err = skipped(gap)
		default:
			if err := r.framer.next(&r.frame); err != nil {
				return nil, err
			}
			err = r.readRecord()
		}
		if err != nil && !r.faulty {
			r.faulty = true
			return nil, &bgp.Damage{Offset: r.frame.offset, Err: err}
		}
	}
}

// Record describes the record behind the last update.
func (r *Reader) Record() Record { return r.record }

// Records returns the number of records read so far.
func (r *Reader) Records() int64 { return r.records }

// Other counts, by name, the address families and record types skipped so far.
func (r *Reader) Other() map[string]int64 { return r.decoder.Other }

func (r *Reader) readRecord() error {
	r.records++
	r.record = Record{Type: r.frame.typ}
	r.faulty = false
	body := fields{rest: r.frame.body}
	if r.frame.wild != nil {
		// Without its index, no route of a dump would have a peer.
		if r.frame.typ == TableDumpV2 && r.frame.subtype == subPeerIndex {
			return cmp.Or(r.readPeerIndex(&body), r.frame.wild)
		}
		return r.frame.wild
	}
	switch r.frame.typ {
	case BGP:
		return r.readBGP(&body)
	case TableDump:
		return r.readTableDump(&body)
	case TableDumpV2:
		return r.readTableDumpV2(&body)
	case BGP4MP, BGP4MPET:
		return r.readBGP4MP(&body)
	default:
		r.decoder.Skip(typeName(r.frame.typ))
		return nil
	}
}

// surplus reports bytes that are left when a record's content is complete. If
// they are records, which a wrong length has swallowed, they are read next.
func (r *Reader) surplus(rest []byte) error {
	if len(rest) == 0 {
		return nil
	}
	if len(rest) >= headerLen && parseHeader(rest).plausibleBGP() {
		r.framer.skip(-len(rest) - r.frame.gap)
		r.frame.gap = 0
	}
	return fmt.Errorf("its length is %d bytes more than its content", len(rest))
}

func (r *Reader) skipSubtype() error {
	r.decoder.Skip("unknown MRT subtype")
	return nil
}

func (r *Reader) time() time.Time { return time.Unix(int64(r.frame.time), 0).UTC() }

// peerAddr reads an address of 4 or 16 bytes.
func (r *Reader) peerAddr(b []byte) netip.Addr {
	addr, ok := netip.AddrFromSlice(b)
	switch {
	case !ok:
		return netip.IPv4Unspecified()
	case r.Verbatim:
		return addr
	default:
		return addr.Unmap()
	}
}

// addrLen returns the length of an address of a single family.
func addrLen(family bgp.Family) int {
	if family == bgp.IPv6 {
		return 16
	}
	return 4
}
