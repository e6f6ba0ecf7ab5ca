package timetravel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/leakscope/leakscope/rib"
)

// routeDecoder turns the result of queries/rib/routes.sql, written to it in
// ClickHouse's RowBinary format, into routes. Reading a full table as JSON
// would take longer than finding it.
type routeDecoder struct {
	use func(*Route) error
	// partial is the start of a row whose rest is still to come.
	partial []byte
	route   Route
}

func (d *routeDecoder) Write(b []byte) (int, error) {
	rows := b
	if len(d.partial) > 0 {
		rows = append(d.partial, b...)
	}
	for len(rows) > 0 {
		in := columns{rest: rows}
		err := d.route.decode(&in)
		if in.short {
			break
		}
		if err != nil {
			return 0, fmt.Errorf("the stored route to %s from %s: %w", d.route.Prefix, d.route.PeerIP, err)
		}
		if err := d.use(&d.route); err != nil {
			return 0, err
		}
		rows = in.rest
	}
	d.partial = append(d.partial[:0], rows...)
	return len(b), nil
}

// close checks that the result ended between two rows.
func (d *routeDecoder) close() error {
	if len(d.partial) > 0 {
		return errors.New("the store's answer ends inside a route")
	}
	return nil
}

// decode reads the columns in the order in which the query selects them.
func (r *Route) decode(in *columns) error {
	prefix := in.bytes()
	r.PathID = in.uint32()
	in.label(&r.Source)
	peerIP := in.bytes()
	r.PeerAS = in.uint32()
	in.label(&r.Distinguisher)
	view := in.bytes()
	r.Time = time.Unix(int64(in.uint32()), 0).UTC()
	in.label(&r.Event)

	r.OriginAS = in.uint32()
	r.LeakerAS = in.uint32()
	for _, label := range [...]*string{&r.ROV, &r.ROVReason, &r.ASPA, &r.ASPAReason, &r.SPL, &r.OTC, &r.Snapshot} {
		in.label(label)
	}
	r.Eligible = in.octet() != 0
	r.Anachronistic = in.octet() != 0

	err := errors.Join(r.Prefix.UnmarshalText(prefix), r.PeerIP.UnmarshalText(peerIP), r.View.UnmarshalText(view))
	return errors.Join(err, decodeAttrs(in, &r.Attrs, r.PeerIP))
}

func decodeAttrs(in *columns, a *rib.Attrs, peer netip.Addr) error {
	*a = rib.Attrs{Path: rib.Path{ASNs: in.uint32s()}, Origin: rib.Incomplete}
	segments, origin, nextHop := in.bytes(), in.bytes(), in.bytes()
	a.Present = rib.Present(in.octet())
	a.MED = in.uint32()
	a.LocalPref = in.uint32()
	a.AggregatorAS = in.uint32()
	binary.BigEndian.PutUint32(a.AggregatorAddr[:], in.uint32())
	a.OTC = in.uint32()
	a.Communities = in.uint32s()
	a.Extended = in.uint32s()
	a.Large = in.uint32s()

	for known := range rib.Incomplete {
		if string(origin) == known.String() {
			a.Origin = known
		}
	}
	switch string(nextHop) {
	case "none":
	case "":
		a.NextHop = peer
	default:
		if err := a.NextHop.UnmarshalText(nextHop); err != nil {
			return err
		}
	}
	if len(segments) > 0 {
		return a.Path.Parse(string(segments))
	}
	return nil
}

// columns reads RowBinary values. Reading past the end gives zeros and sets
// short, so that one check can follow a whole row.
type columns struct {
	rest  []byte
	short bool
}

// take returns the next n items of the given size, or nil.
func (c *columns) take(n uint64, size int) []byte {
	if n > uint64(len(c.rest)/size) {
		c.rest, c.short = nil, true
		return nil
	}
	b := c.rest[:int(n)*size]
	c.rest = c.rest[len(b):]
	return b
}

// counted returns as many items as the count before them says.
func (c *columns) counted(size int) []byte {
	n, width := binary.Uvarint(c.rest)
	if width <= 0 {
		c.rest, c.short = nil, true
		return nil
	}
	c.rest = c.rest[width:]
	return c.take(n, size)
}

// octet reads a UInt8 or a Bool.
func (c *columns) octet() byte {
	if b := c.take(1, 1); b != nil {
		return b[0]
	}
	return 0
}

// uint32 reads a UInt32 or a DateTime.
func (c *columns) uint32() uint32 {
	if b := c.take(1, 4); b != nil {
		return binary.LittleEndian.Uint32(b)
	}
	return 0
}

// uint32s reads an Array(UInt32) into new memory. The result is never nil.
func (c *columns) uint32s() []uint32 {
	b := c.counted(4)
	words := make([]uint32, len(b)/4)
	for i := range words {
		words[i] = binary.LittleEndian.Uint32(b[4*i:])
	}
	return words
}

// bytes reads a String.
func (c *columns) bytes() []byte { return c.counted(1) }

// label reads a String, and allocates only if it differs from that of the row before.
func (c *columns) label(s *string) {
	if b := c.bytes(); string(b) != *s {
		*s = string(b)
	}
}
